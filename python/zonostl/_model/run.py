"""One trajectory of a plant, named exactly, so that it certainly lies in the sets."""

from dataclasses import dataclass
from fractions import Fraction

from zonostl._model.arrays import Array


@dataclass(frozen=True, eq=False)
class Run:
    """Members of boxes are given as points, and members of zonotopes as factors."""

    initial: Array
    starts: tuple[Fraction, ...]
    """Each input is held from its start to the next. Within the formula's horizon, every set of a
    schedule starts a piece."""
    inputs: tuple[Array, ...]
