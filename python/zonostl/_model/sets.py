"""Sets of initial states and of input values."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from zonostl._errors import ZonostlError
from zonostl._model.arrays import Array, as_array, as_vector, describe_shape, read_only
from zonostl._model.immutable import Immutable


class Box(Immutable):
    """The set ``{x : lower <= x <= upper}``.

    Parameters
    ----------
    lower, upper : float or (n,) array_like
        A single number stands for every entry. With two single numbers the box fits any
        dimension. Equal bounds fix an entry.
    """

    lower: Array
    upper: Array
    _fits_any_dimension: bool

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = as_array(lower, "the lower bound"), as_array(upper, "the upper bound")
        fits_any_dimension = low.ndim == high.ndim == 0
        size = low.size if low.ndim else high.size
        low, high = (
            as_vector(low, "the lower bound", size),
            as_vector(high, "the upper bound", size),
        )
        if (low > high).any():
            i = int(np.argmax(low > high))
            raise ZonostlError(
                f"the box is empty: in entry {i + 1} the lower bound {low[i]} "
                f"is above the upper bound {high[i]}"
            )
        self._set(lower=low, upper=high, _fits_any_dimension=fits_any_dimension)

    @property
    def dimension(self) -> int:
        """The number of entries of a point."""
        return self.lower.size

    def __repr__(self) -> str:
        if self._fits_any_dimension:
            return f"Box({self.lower[0]}, {self.upper[0]})"
        return f"Box({_show(self.lower)}, {_show(self.upper)})"


class Zonotope(Immutable):
    """The set ``{center + generators @ a : -1 <= a <= 1}``.

    Parameters
    ----------
    center : (n,) array_like
    generators : (n, k) array_like
        One generator a column. A flat list is one generator; an empty list gives a point.
    """

    center: Array
    generators: Array

    def __init__(self, center: ArrayLike, generators: ArrayLike) -> None:
        middle = as_vector(center, "the center")
        columns = as_array(generators, "the generator matrix")
        n = middle.size
        if columns.size == 0:
            columns = read_only(np.zeros((n, 0)))
        elif columns.ndim < 2 and n in (1, columns.size):
            columns = columns.reshape(n, -1)
        elif columns.ndim != 2 or columns.shape[0] != n:
            raise ZonostlError(
                f"each generator is a column as long as the center: expected {n} rows, "
                f"found {describe_shape(columns.shape)}"
            )
        self._set(center=middle, generators=columns)

    @property
    def dimension(self) -> int:
        """The number of entries of a point."""
        return self.center.size

    def __repr__(self) -> str:
        return f"Zonotope({_show(self.center)}, {_show(self.generators)})"


def _show(array: Array) -> str:
    return str(array.tolist()) if array.size <= 24 else f"<{describe_shape(array.shape)}>"
