"""Verify linear systems against signal temporal logic, in dense time."""

import importlib as _importlib
import typing as _typing

from zonostl import models, stl
from zonostl._certificate.certificate import Certificate
from zonostl._errors import ZonostlError
from zonostl._model.inputs import ConstantInput, InputSchedule
from zonostl._model.problem import Problem
from zonostl._model.sets import Box, Zonotope
from zonostl._model.system import LinearSystem
from zonostl._stl.formula import Formula
from zonostl._trajectory.trajectory import Trajectory, Violation, monitor, simulate
from zonostl._verdict import Verdict
from zonostl._verify.progress import Progress
from zonostl._verify.result import Result
from zonostl._verify.statistics import Statistics
from zonostl._verify.verify import verify, verify_all

# What a plain verification does not need is imported on first use, to keep start-up short.
_LATER = {
    "plot": "plot",
    "load": "_io.load",
    "save": "_io.save",
    "verify_problem": "_io.verify_problem",
    "ModelCheck": "_polytopes.model_check",
    "model_check": "_polytopes.model_check",
    "ConstrainedZonotope": "_polytopes.polytope",
    "FactorPolytope": "_polytopes.polytope",
    "Prediction": "_polytopes.prediction",
    "predict": "_polytopes.prediction",
    "SafeSubsets": "_polytopes.subsets",
    "safe_subsets": "_polytopes.subsets",
    "reach": "_reach.reach",
    "ReachSet": "_reach.reach_set",
    "Reach": "_reach.sequence",
    "Robustness": "_verify.robustness",
    "robustness": "_verify.robustness",
    "Failure": "_verify.sweep",
    "sweep": "_verify.sweep",
    "Tightest": "_verify.tightest",
    "tightest": "_verify.tightest",
}

if _typing.TYPE_CHECKING:
    from zonostl import plot
    from zonostl._io.load import load
    from zonostl._io.save import save
    from zonostl._io.verify_problem import verify_problem
    from zonostl._polytopes.model_check import ModelCheck, model_check
    from zonostl._polytopes.polytope import ConstrainedZonotope, FactorPolytope
    from zonostl._polytopes.prediction import Prediction, predict
    from zonostl._polytopes.subsets import SafeSubsets, safe_subsets
    from zonostl._reach.reach import reach
    from zonostl._reach.reach_set import ReachSet
    from zonostl._reach.sequence import Reach
    from zonostl._verify.robustness import Robustness, robustness
    from zonostl._verify.sweep import Failure, sweep
    from zonostl._verify.tightest import Tightest, tightest
else:

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module 'zonostl' has no attribute {name!r}")
        module = _importlib.import_module(f"zonostl.{_LATER[name]}")
        return module if _LATER[name] == name else getattr(module, name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Box",
    "Certificate",
    "ConstantInput",
    "ConstrainedZonotope",
    "FactorPolytope",
    "Failure",
    "Formula",
    "InputSchedule",
    "LinearSystem",
    "ModelCheck",
    "Prediction",
    "Problem",
    "Progress",
    "Reach",
    "ReachSet",
    "Result",
    "Robustness",
    "SafeSubsets",
    "Statistics",
    "Tightest",
    "Trajectory",
    "Verdict",
    "Violation",
    "ZonostlError",
    "Zonotope",
    "load",
    "model_check",
    "models",
    "monitor",
    "plot",
    "predict",
    "reach",
    "robustness",
    "safe_subsets",
    "save",
    "simulate",
    "stl",
    "sweep",
    "tightest",
    "verify",
    "verify_all",
    "verify_problem",
]
