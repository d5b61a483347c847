"""Exact reasoning about atoms that the initial set touches at time 0."""

from fractions import Fraction

from zonostl._model.plant import Plant
from zonostl._stl.normal import Atom


def touches_at_start(atom: Atom, plant: Plant) -> bool:
    return False


def holds_at_start(atom: Atom, plant: Plant) -> Fraction | float | None:
    return None


def holds_after_start(atom: Atom, plant: Plant) -> Fraction | float | None:
    return None
