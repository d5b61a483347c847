"""A problem document as TOML or JSON, with a matrix's rows on a line each.

General-purpose writers put every number on a line of its own, which nobody can edit.
"""

import json
import re
from collections.abc import Mapping
from typing import Any


def as_toml(document: Mapping[str, Any]) -> str:
    plain = {key: value for key, value in document.items() if not _tables(value)}
    blocks = [_toml_entries(plain)]
    for key, value in document.items():
        header = f"[[{key}]]" if isinstance(value, list) else f"[{key}]"
        blocks += [f"{header}\n{_toml_entries(table)}" for table in _tables(value)]
    return "\n".join(blocks)


def as_json(document: Mapping[str, Any]) -> str:
    return _value(document, "") + "\n"


def _tables(value: Any) -> list[Mapping[str, Any]]:
    return [v for v in (value if isinstance(value, list) else [value]) if isinstance(v, Mapping)]


def _toml_entries(table: Mapping[str, Any]) -> str:
    return "".join(
        f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _value(key, '')} = {_value(value, '')}\n"
        for key, value in table.items()
    )


def _value(value: Any, indent: str) -> str:
    """JSON, whose strings, numbers and lists are TOML as well."""
    inner = indent + "  "
    if isinstance(value, Mapping):
        entries = (f"{inner}{_value(key, '')}: {_value(v, inner)}" for key, v in value.items())
        return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
    if isinstance(value, list) and len(value) > 1 and isinstance(value[0], list | Mapping):
        return "[\n" + ",\n".join(inner + _value(row, inner) for row in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
