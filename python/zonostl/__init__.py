"""Verify linear systems against signal temporal logic, in dense time."""

from zonostl import models
from zonostl._errors import ZonostlError
from zonostl._io.load import load
from zonostl._io.save import save
from zonostl._model.inputs import ConstantInput, InputSchedule
from zonostl._model.problem import Problem
from zonostl._model.sets import Box, Zonotope
from zonostl._model.system import LinearSystem

__all__ = [
    "Box",
    "ConstantInput",
    "InputSchedule",
    "LinearSystem",
    "Problem",
    "ZonostlError",
    "Zonotope",
    "load",
    "models",
    "save",
]
