"""Timing, and the baseline: one simulation of the centre trajectory by SciPy."""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import TypeVar

import numpy as np

import zonostl as zs

T = TypeVar("T")

LARGEST_FOR_LSIM = 2500


def timed(action: Callable[[], T], seconds: float = 1.5, most: int = 15) -> tuple[float, T]:
    """The median time of as many runs as fit in `seconds`, and the last result."""
    times: list[float] = []
    while not times or (sum(times) < seconds and len(times) < most):
        result = None  # frees the previous one, which would count towards the peak memory
        start = perf_counter()
        result = action()
        times.append(perf_counter() - start)
    return median(times), result


def peak_megabytes() -> float:
    """Of this whole process."""
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, getrusage would include the process that started this one.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )


def centre(values: object) -> np.ndarray:
    if isinstance(values, zs.ConstantInput):
        return centre(values.set)
    if isinstance(values, zs.InputSchedule):
        return centre(values.pieces[0][1])
    if isinstance(values, zs.Box):
        return (values.lower + values.upper) / 2
    return values.center if isinstance(values, zs.Zonotope) else np.zeros(0)


def baseline(
    system: zs.LinearSystem, initial: object, inputs: object, end: float
) -> Callable[[], object]:
    """`lsim` at 1,001 points or, for large systems, `expm_multiply` to the end time alone."""
    from scipy import signal, sparse
    from scipy.sparse.linalg import expm_multiply

    state, n = centre(initial), system.n_states
    if n > LARGEST_FOR_LSIM:
        if system.n_inputs:
            raise ValueError("the large baseline is for systems without inputs")
        return lambda: expm_multiply(end * system.A, state)
    a = system.A.toarray() if sparse.issparse(system.A) else system.A
    b = np.column_stack([system.B, system.offset] if system.offset.any() else [system.B])
    held = np.append(centre(inputs), [1.0] * bool(system.offset.any()))
    times = np.linspace(0, end, 1001)
    if not held.size:
        return lambda: signal.lsim((a, np.zeros((n, 1)), np.eye(1, n), [[0]]), None, times, state)
    model = (a, b, np.eye(1, n), np.zeros((1, held.size)))
    return lambda: signal.lsim(model, np.tile(held, (1001, 1)), times, state)
