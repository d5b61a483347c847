"""Verify linear systems against signal temporal logic, in dense time."""

from zonostl import models
from zonostl._errors import ZonostlError
from zonostl._model.inputs import ConstantInput, InputSchedule
from zonostl._model.sets import Box, Zonotope
from zonostl._model.system import LinearSystem

__all__ = [
    "Box",
    "ConstantInput",
    "InputSchedule",
    "LinearSystem",
    "ZonostlError",
    "Zonotope",
    "models",
]
