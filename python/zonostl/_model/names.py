"""The names of states, inputs and outputs."""

import re
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

from zonostl._errors import ZonostlError

Kind: TypeAlias = Literal["x", "u", "y"]

NOUNS: dict[Kind, str] = {"x": "state", "u": "input", "y": "output"}
NAME = re.compile(r"[^\W\d]\w*(?:\.\w+)*(?:\[[0-9]+\])?")
NUMBERED = re.compile(r"([xuy])([0-9]{1,18})")
RESERVED = frozenset({"and", "or", "not", "true", "false", "implies"})


def as_names(names: Any, kind: Kind, count: int) -> tuple[str, ...] | None:
    """Check that there is one name for each variable, and that a formula can spell each."""
    if names is None:
        return None
    noun = NOUNS[kind]
    if isinstance(names, str):
        names = [names]
    if not isinstance(names, Iterable) or isinstance(names, set | frozenset | bytes):
        raise ZonostlError(f"{noun}s must be a list of names, found a {type(names).__name__}")
    names = tuple(names)
    if len(names) != count:
        raise ZonostlError(f"wrong number of {noun} names: expected {count}, found {len(names)}")
    for name in names:
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise ZonostlError(
                f"a formula cannot spell the {noun} name {name!r}: use letters, digits and "
                "underscores, starting with a letter"
            )
        if name in RESERVED:
            raise ZonostlError(f"the {noun} name {name!r} is a word of the formula language")
    return tuple(map(str, names)) or None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message, '; did you mean ...?', or '' when nothing is close."""
    from difflib import get_close_matches
    from itertools import islice

    lowered = {choice.lower(): choice for choice in islice(choices, 20_000)}
    close = get_close_matches(word.lower()[:100], lowered, n=1)
    return f"; did you mean {lowered[close[0]]!r}?" if close else ""
