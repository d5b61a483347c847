"""Inputs other than 'any signal within one set'."""

from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

from zonostl._errors import ZonostlError
from zonostl._model.immutable import Immutable
from zonostl._model.names import describe_type
from zonostl._model.sets import Box, Zonotope
from zonostl._model.times import exact_time

Schedule: TypeAlias = tuple[tuple[Fraction, Box | Zonotope], ...]


class ConstantInput(Immutable):
    """An input that is unknown but does not change: ``u(t) = u(0)``, in `set`.

    Parameters
    ----------
    set : Box or Zonotope
    """

    set: Box | Zonotope

    def __init__(self, set: Box | Zonotope) -> None:
        self._set(set=require_set(set, "the set of a ConstantInput"))

    def __repr__(self) -> str:
        return f"ConstantInput({self.set!r})"


class InputSchedule(Immutable):
    """An input that varies freely within a set that changes at given times.

    Parameters
    ----------
    pieces : iterable of (start, set)
        Each Box or Zonotope applies from its start, inclusive, until the next start; the last
        applies for ever. The first start is 0, and starts increase strictly.

    Attributes
    ----------
    pieces : tuple of (Fraction, Box or Zonotope)
    """

    pieces: Schedule

    def __init__(self, pieces: Iterable[tuple[float | Fraction, Box | Zonotope]]) -> None:
        try:
            pairs = [(start, values) for start, values in pieces]
        except ZonostlError:
            raise
        except (TypeError, ValueError):
            raise ZonostlError("an InputSchedule takes a list of (start, set) pairs") from None
        if not pairs:
            raise ZonostlError("an InputSchedule needs at least one (start, set) pair")
        checked: list[tuple[Fraction, Box | Zonotope]] = []
        for number, (start, values) in enumerate(pairs, 1):
            time = exact_time(start, f"start {number} of the schedule")
            if not checked and time != 0:
                raise ZonostlError(f"the schedule must start at time 0, found {start}")
            if checked and time <= checked[-1][0]:
                raise ZonostlError(
                    f"the starts of a schedule must increase, found {start} "
                    f"after {pairs[number - 2][0]}"
                )
            checked.append((time, require_set(values, f"set {number} of the schedule")))
        self._set(pieces=tuple(checked))

    def __repr__(self) -> str:
        pieces = ", ".join(f"({float(start)}, {values!r})" for start, values in self.pieces)
        return f"InputSchedule([{pieces}])"


Inputs: TypeAlias = Box | Zonotope | ConstantInput | InputSchedule | None


def require_set(value: object, what: str) -> Box | Zonotope:
    if not isinstance(value, Box | Zonotope):
        raise ZonostlError(
            f"{what} must be a Box or a Zonotope, found {describe_type(value)}; "
            "Box(x, x) is the single point x"
        )
    return value
