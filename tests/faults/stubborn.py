"""Problems that need HiGHS, problems that never end, and a way to run them in a new process."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import zonostl as zs

GUARD = 120
"""Seconds after which a test counts as hanging."""

_PLANE = zs.LinearSystem(np.zeros((2, 2)), [[1, 0, 1], [0, 1, 1]])
_AT_REST = {"initial": zs.Box([0, 0], [0, 0]), "inputs": zs.Box([-0.5] * 3, [0.5] * 3)}
# Each takes three half-spaces at once, and holds exactly if c >= 1/2.
_NEED_HIGHS = (
    "not (X[1] x1 > {c} and X[2] x1 < -{c} and X[3] x1 > {c})",
    "X[1] (x1 < {c} or x2 < {c} or x1 + x2 > 0.999999)",
)
KNOWN = [(form.format(c=c), c > 0.5) for form in _NEED_HIGHS for c in (0.49, 0.51)]


def verify_known(formula, timeout=GUARD):
    return zs.verify(_PLANE, formula, **_AT_REST, timeout=timeout)


def bracket_known(formula, timeout=GUARD):
    return zs.robustness(_PLANE, formula, **_AT_REST, tolerance=1e-3, timeout=timeout)


def verify_endless(timeout):
    """Its propagation alone takes minutes, in one call of the core."""
    n = 300
    turn = np.random.default_rng(0).normal(size=(n, n))
    system = zs.LinearSystem(turn - turn.T)
    return zs.verify(system, "G[0,1e5] x1 < 20", initial=zs.Box([1] * n, 1), timeout=timeout)


def python(code):
    """A new interpreter that runs the code, with this module imported."""
    paths = [Path(__file__).parents[1], Path(zs.__file__).parents[1]]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, "-u", "-c", f"from faults.stubborn import *\n{code}"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def output(process):
    with process:
        try:
            text = process.communicate(timeout=GUARD)[0]
        finally:
            process.kill()
    assert process.returncode == 0
    return text
