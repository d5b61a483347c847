"""TOML and JSON as nested dictionaries, and the check of their keys."""

import json
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from zonostl._errors import ZonostlError
from zonostl._files.limits import MAX_DOCUMENT_BYTES, MAX_NESTING
from zonostl._files.text import Reading, plain, read_text
from zonostl._model.names import suggestion

# tomllib takes time and memory quadratic in the parts of a dotted key.
_LONG_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}""",
    re.MULTILINE,
)


def read_document(path: Path, reading: Reading, limit: int = MAX_DOCUMENT_BYTES) -> dict[str, Any]:
    """Parse a file as TOML if its extension says so, and otherwise as JSON."""
    text = read_text(path, limit, reading)
    language = "TOML" if path.suffix.lower() == ".toml" else "JSON"
    try:
        document = _parse(text, language)
    except ZonostlError:
        # Only a second try, so that typographic signs in a valid file's strings stay as they are.
        if plain(text) == text:
            raise
        document = _parse(plain(text), language)
    return dict(as_table(document, "the file"))


def as_table(value: Any, what: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise ZonostlError(f"{what} must be a table of keys and values, found {brief(value)}")
    return value


def check_keys(
    table: Mapping[str, Any], allowed: Collection[str], required: Collection[str] = ()
) -> None:
    for key in table:
        if key not in allowed:
            hint = suggestion(key, allowed) or f"; the keys here are {', '.join(allowed)}"
            raise ZonostlError(f"unknown key {brief(key)}{hint}")
    for key in required:
        if key not in table:
            raise ZonostlError(f"the key {key!r} is missing")


def brief(value: object) -> str:
    """A value as it is quoted in a message."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    text = "a huge number" if isinstance(value, int) and abs(value) > 1e60 else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _parse(text: str, language: str) -> Any:
    try:
        if language == "JSON":
            return json.loads(text, object_pairs_hook=_without_repeats)
        if _LONG_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except ZonostlError:
        raise
    except RecursionError:
        raise ZonostlError(f"the {language} is nested too deeply") from None
    except ValueError as error:
        raise ZonostlError(f"not valid {language}: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ZonostlError(f"the key {brief(key)} appears twice")
        table[key] = value
    return table
