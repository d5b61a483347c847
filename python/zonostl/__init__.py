"""Verify linear systems against signal temporal logic, in dense time."""

from zonostl import models, stl
from zonostl._errors import ZonostlError
from zonostl._io.load import load
from zonostl._io.save import save
from zonostl._model.inputs import ConstantInput, InputSchedule
from zonostl._model.problem import Problem
from zonostl._model.sets import Box, Zonotope
from zonostl._model.system import LinearSystem
from zonostl._stl.formula import Formula

__all__ = [
    "Box",
    "ConstantInput",
    "Formula",
    "InputSchedule",
    "LinearSystem",
    "Problem",
    "ZonostlError",
    "Zonotope",
    "load",
    "models",
    "save",
    "stl",
]
