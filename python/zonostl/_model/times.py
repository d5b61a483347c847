"""Times are exact fractions, so that 0.1 + 0.2 is 0.3."""

from decimal import Decimal
from fractions import Fraction
from numbers import Rational

import numpy as np

from zonostl._errors import ZonostlError

_MAX_EXPONENT = 300


def exact_time(value: object, what: str) -> Fraction:
    """Read a number as the user wrote it: a float is its shortest decimal, so 0.1 is 1/10."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, float | np.floating):
        value = Decimal(str(value))
    if isinstance(value, Decimal):
        if not value.is_finite():
            raise ZonostlError(f"{what} must be finite, found {value}")
        # Checked first: the fraction for 1e999999999 would take minutes to build.
        if value and abs(value.adjusted()) > _MAX_EXPONENT:
            raise _out_of_range(what)
        return Fraction(value) if value else Fraction(0)
    if isinstance(value, bool) or not isinstance(value, Rational):
        raise ZonostlError(f"{what} must be a number, found {value!r}")
    time = Fraction(int(value.numerator), int(value.denominator))
    if time and abs(time.numerator.bit_length() - time.denominator.bit_length()) > 1000:
        raise _out_of_range(what)
    return time


def _out_of_range(what: str) -> ZonostlError:
    return ZonostlError(
        f"{what} must be 0 or of a size from 1e-{_MAX_EXPONENT} to 1e{_MAX_EXPONENT}"
    )
