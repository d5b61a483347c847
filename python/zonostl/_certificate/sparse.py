"""``row · exp(At) · columns`` for systems too large for Arb: a vector of doubles and one radius."""

from fractions import Fraction
from math import ceil, factorial, frexp
from typing import Any

import numpy as np

from zonostl._certificate.curves import TERMS, Curves, check_size
from zonostl._certificate.rounding import TINY, UP, gamma
from zonostl._model.arrays import Array

_SMALLEST_NORM = 2.0**-480  # covers squares that underflow


def most_growth(a: Any, horizon: Fraction) -> float:
    """Bounds ‖exp(At)‖₂ up to the horizon, by Gershgorin's discs for (A + Aᵀ)/2."""
    twice, diagonal = abs(a + a.T), 2 * a.diagonal()
    sums = twice.sum(axis=1)
    rate = (diagonal + sums - np.abs(diagonal) + gamma(_widest(twice) + 4) * 2 * sums).max() / 2
    return float(np.exp(np.maximum(rate, 0) * float(horizon) * UP)) * UP


class SparseFlow:
    """Time is counted in units of `unit`, up to `end`. `growth` bounds ‖exp(At)‖₂ until then."""

    def __init__(self, a: Any, columns: Any, unit: Fraction, end: int, growth: float) -> None:
        # The greater of the 1- and ∞-norms bounds the spectral norm of |A|.
        rate = max(abs(a).sum(axis=0).max(), abs(a).sum(axis=1).max()) * float(unit) * UP
        self._length = 2.0 ** (1 - frexp(max(rate, 1 / end))[1])
        self._pieces = ceil(end / self._length)
        check_size(self._pieces, columns.shape[1])
        self._transposed = (a.T * (float(unit) * self._length)).tocsr()
        self._columns, self._growth = columns.T.tocsr(), growth
        self._norms = np.sqrt(self._columns.power(2).sum(axis=1)) * UP + _SMALLEST_NORM
        reach = rate * self._length
        self._swell = float(np.exp(reach)) * UP
        rounding = gamma(_widest(self._transposed) + 4) * reach + gamma(TERMS)
        self._flaw = (rounding + reach**TERMS / factorial(TERMS)) * self._swell * UP
        """What one step loses, relative to the vector's norm."""

    def curves(self, row: Array) -> Curves:
        coefficients = np.empty((TERMS, self._pieces, len(self._norms)))
        errors = np.empty(self._pieces)
        terms, lost = np.empty((TERMS, len(row))), 0.0
        projection = gamma(_widest(self._columns)) * self._swell
        for piece in range(self._pieces):
            terms[0] = row
            for k in range(1, TERMS):
                np.divide(self._transposed @ terms[k - 1], k, out=terms[k])
            coefficients[:, piece] = (self._columns @ terms.T).T
            size = float(np.linalg.norm(row)) * UP + _SMALLEST_NORM
            errors[piece] = 2 * self._swell * self._growth * lost + (self._flaw + projection) * size
            lost += self._flaw * size
            row = terms.sum(axis=0)
        lengths = np.full(self._pieces, self._length)
        radius = np.outer(errors, self._norms) * UP + TINY
        return Curves(lengths * np.arange(self._pieces), lengths, coefficients, radius)


def _widest(matrix: Any) -> int:
    return int(np.diff(matrix.tocsr().indptr).max())
