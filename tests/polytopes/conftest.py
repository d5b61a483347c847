"""Plants, formulas and simulated trajectories for the tests of this directory."""

from typing import NamedTuple

import numpy as np
import pytest

import zonostl as zs


class Sample(NamedTuple):
    """A trajectory whose input switches three times a step, with its factors and robustness."""

    trajectory: zs.Trajectory
    factors: np.ndarray
    robustness: float


class Example(NamedTuple):
    system: zs.LinearSystem
    formula: str
    sets: dict
    step: float
    samples: list[Sample]


FORMULAS = [
    "G[0,2] x1 > -0.72",
    "F[0.5,1.5] x1 < -0.68",
    "G[0,2] (x2 > -1.7 or x1 > 0.1)",
    "F[0.75,1.25] G[0,0.75] x1 < -0.52",
    "x2 > -1.75 U[0.5,2] (x1 < -0.6 and x2 > -0.8)",
    "x1 < -0.55 R[1,2] x2 < -0.5",
    "G[0,1] (x1 > 0.9 -> F[0.3,0.9] x2 < -1.7) and X[2] x1 < -0.3",
    "F[1.3,1.55] (x1 + 0.2*u1 < -0.65 and u1 > 0)",
]


@pytest.fixture(scope="session")
def trajectories():
    """Of the oscillator, with their factors for a step of 0.125."""
    system = zs.LinearSystem([[0, 1], [-4, -0.4]], [[0], [1]])
    random = np.random.default_rng(0)
    found = []
    for number in range(20):
        start = np.clip(random.uniform(-1.5, 1.5, 2), -1, 1)
        wave = np.sin(np.linspace(0, random.uniform(0, 9), 48) + random.uniform(0, 7))
        levels = np.sign(wave + random.normal(size=48) * (number % 2))
        state = [1, 0] + start * [0.125, 0.25]
        trajectory = zs.simulate(system, state, np.linspace(0, 2, 49), levels / 4)
        found.append((trajectory, np.concatenate([start, levels.reshape(16, 3).mean(axis=1)])))
    return found


@pytest.fixture(scope="session", params=FORMULAS)
def example(request, trajectories):
    """A formula that some of the oscillator's trajectories satisfy, and others do not."""
    samples = [Sample(own, alpha, zs.monitor(own, request.param)) for own, alpha in trajectories]
    assert 1 < sum(sample.robustness > 0 for sample in samples) < len(samples) - 1
    sets = {"initial": zs.Box([0.875, -0.25], [1.125, 0.25]), "inputs": zs.Box(-0.25, 0.25)}
    return Example(samples[0].trajectory.system, request.param, sets, 0.125, samples)
