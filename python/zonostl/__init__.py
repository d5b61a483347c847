"""Verify linear systems against signal temporal logic, in dense time."""

from zonostl._errors import ZonostlError

__all__ = [
    "ZonostlError",
]
