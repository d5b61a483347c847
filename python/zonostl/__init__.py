"""Verify linear systems against signal temporal logic, in dense time."""

from zonostl import models, plot, stl
from zonostl._certificate.certificate import Certificate
from zonostl._errors import ZonostlError
from zonostl._io.load import load
from zonostl._io.save import save
from zonostl._model.inputs import ConstantInput, InputSchedule
from zonostl._model.problem import Problem
from zonostl._model.sets import Box, Zonotope
from zonostl._model.system import LinearSystem
from zonostl._reach.reach import reach
from zonostl._reach.reach_set import ReachSet
from zonostl._reach.sequence import Reach
from zonostl._stl.formula import Formula
from zonostl._trajectory.trajectory import Trajectory, Violation, monitor, simulate
from zonostl._verdict import Verdict
from zonostl._verify.progress import Progress
from zonostl._verify.result import Result
from zonostl._verify.robustness import Robustness, robustness
from zonostl._verify.statistics import Statistics
from zonostl._verify.sweep import Failure, sweep
from zonostl._verify.tightest import Tightest, tightest
from zonostl._verify.verify import verify, verify_all

__all__ = [
    "Box",
    "Certificate",
    "ConstantInput",
    "Failure",
    "Formula",
    "InputSchedule",
    "LinearSystem",
    "Problem",
    "Progress",
    "Reach",
    "ReachSet",
    "Result",
    "Robustness",
    "Statistics",
    "Tightest",
    "Trajectory",
    "Verdict",
    "Violation",
    "ZonostlError",
    "Zonotope",
    "load",
    "models",
    "monitor",
    "plot",
    "reach",
    "robustness",
    "save",
    "simulate",
    "stl",
    "sweep",
    "tightest",
    "verify",
    "verify_all",
]
