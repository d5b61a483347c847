"""Affine expressions over named variables, and conditions on them."""

import math
import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from zonostl._errors import ZonostlError
from zonostl._files.limits import MAX_TERMS, check_limit

# Coefficients by variable. The derivative of x is "x'", and ONE holds the constant term.
Linear: TypeAlias = dict[str, float]
ONE = ""

_TESTS = {"<": operator.lt, "<=": operator.le, "==": operator.eq}
_TESTS |= {">": operator.gt, ">=": operator.ge}
_MIRRORED = {"<": ">", "<=": ">=", "==": "==", ">=": "<=", ">": "<"}


@dataclass(frozen=True, slots=True)
class Relation:
    """``terms`` `sign` ``bound``, where `terms` has no constant and no zero."""

    terms: Linear
    sign: str
    bound: float
    place: str

    def interval(self) -> tuple[float, float]:
        """The closed range that it allows to its only variable, or else to the sum of its terms."""
        factor = next(iter(self.terms.values())) if len(self.terms) == 1 else 1.0
        value, sign = self.bound / factor + 0.0, self.sign if factor > 0 else _MIRRORED[self.sign]
        return -math.inf if "<" in sign else value, math.inf if ">" in sign else value

    def __str__(self) -> str:
        """As text of our formula language."""
        total = " ".join(
            f"{'-' if factor < 0 else '+'} {'' if abs(factor) == 1 else f'{abs(factor)!r}*'}{name}"
            for name, factor in self.terms.items()
        ).removeprefix("+ ")
        if self.sign == "==":
            return f"{self.bound!r} <= {total} <= {self.bound!r}"
        return f"{total} {self.sign} {self.bound!r}"

    def brief(self) -> str:
        text = str(self)
        return text if len(text) <= 90 else f"{text[:50]} ... {text[-35:]}"


@dataclass(frozen=True, slots=True)
class Junction:
    word: Literal["and", "or"]
    parts: tuple["Condition", ...]


Condition: TypeAlias = Relation | Junction | bool


class Budget:
    """Counts the terms built for a model: components and definitions can multiply them."""

    def __init__(self) -> None:
        self._spent = 0

    def spend(self, terms: int) -> None:
        self._spent += terms
        check_limit(self._spent, MAX_TERMS, "terms in the expanded model")


def add_to(total: Linear, addend: Mapping[str, float], factor: float) -> None:
    for name, coefficient in addend.items():
        total[name] = total.get(name, 0.0) + factor * coefficient


def constant_value(form: Linear) -> float | None:
    if len(form) == 1 and ONE in form:
        return form[ONE]
    return None if any(form[name] for name in form if name != ONE) else form.get(ONE, 0.0)


def compare(left: Linear, sign: str, right: Linear, place: str) -> Relation | bool:
    if constant_value(left) is not None:
        left, sign, right = right, _MIRRORED[sign], left
    difference = dict(left)
    add_to(difference, right, -1.0)
    if not all(map(math.isfinite, difference.values())):
        raise ZonostlError(f"{place}: a number is too large for double precision")
    bound = 0.0 - difference.pop(ONE, 0.0)
    if terms := {name: factor for name, factor in difference.items() if factor}:
        return Relation(terms, sign, bound, place)
    # The equation that gave a constant its value must hold for it, however 1/49 was rounded.
    if math.isclose(left.get(ONE, 0.0), right.get(ONE, 0.0), rel_tol=1e-15):
        return "=" in sign
    return bool(_TESTS[sign](0.0, bound))


def join(word: Literal["and", "or"], parts: list[Condition]) -> Condition:
    deciding = word == "or"
    if any(part is deciding for part in parts):
        return deciding
    kept = tuple(part for part in parts if not isinstance(part, bool))
    return Junction(word, kept) if len(kept) > 1 else kept[0] if kept else not deciding


def conjuncts(condition: Condition) -> Iterator[Condition]:
    if isinstance(condition, Junction) and condition.word == "and":
        for part in condition.parts:
            yield from conjuncts(part)
    elif condition is not True:
        yield condition


def variables_of(condition: Condition) -> Iterator[str]:
    if isinstance(condition, Relation):
        yield from condition.terms
    elif isinstance(condition, Junction):
        for part in condition.parts:
            yield from variables_of(part)


def as_formula(condition: Condition) -> str:
    if not isinstance(condition, Junction):
        return str(condition).lower() if isinstance(condition, bool) else str(condition)
    return f" {condition.word} ".join(
        f"({as_formula(part)})" if isinstance(part, Junction) else as_formula(part)
        for part in condition.parts
    )
