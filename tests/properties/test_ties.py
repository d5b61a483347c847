"""Integrators with whole numbers: margins of exactly 0 are common, and the oracle is exact."""

from itertools import product

import numpy as np
import pytest

import zonostl as zs
from properties.formulas import pick, random_formula
from properties.logic import SECOND, Compare, holds, horizon, text, where_positive
from properties.problems import whole_problem
from properties.seeds import seeds
from properties.trial import Trial

SYSTEM = zs.LinearSystem(np.zeros((2, 2)), [[1], [0]])
NAMES = ("x1", "x2", "x1 - x2", "u1")


def satisfies(formula, state, times, inputs):
    """On the polyline that held inputs give; the last one is held on."""
    times = np.append(times[:-1], times[-1] + 1)
    x1 = np.repeat(state[0] + np.cumsum([0, *(np.diff(times) * inputs)]), 2)[1:-1]
    signals = (x1, np.full_like(x1, state[1]), x1 - state[1], np.repeat(inputs, 2))
    ticks = np.repeat(np.round(times * SECOND).astype(int), 2)[1:-1]

    def atom_truth(atom, _):
        margins = atom.sign * (signals[atom.signal] - atom.threshold)
        return where_positive(ticks, margins, "=" not in atom.relation)

    return holds(formula, atom_truth)


@pytest.mark.parametrize("seed", seeds(60))
def test_a_tie_never_gives_the_wrong_verdict(seed):
    rng = np.random.default_rng(seed)

    def compare():
        signal = pick(rng, (0, 0, 0, 1, 2, 3))
        return Compare(signal, pick(rng, ("<", "<=", ">", ">=")), int(rng.integers(-1, 2)))

    depth = int(rng.integers(4))
    formula = random_formula(rng, depth, compare, lambda: int(rng.integers(1, 3)) * SECOND)
    lower, upper = np.sort(rng.integers(-1, 2, (2, 3)), axis=0)
    initial, inputs = zs.Box(lower[:2], upper[:2]), zs.Box(lower[2:], upper[2:])
    result = zs.verify(SYSTEM, text(formula, NAMES), initial=initial, inputs=inputs, timeout=0.2)
    if run := result.counterexample:
        assert not satisfies(formula, run.initial_state, run.times, run.inputs[:, 0]), result
    elif result:
        times = np.arange(horizon(formula) // SECOND + 2.0)
        for state in product(*(np.arange(lower[i], upper[i] + 1.0) for i in range(2))):
            held = rng.integers(lower[2], upper[2] + 1, (8, len(times) - 1))
            held[:2] = [[lower[2]], [upper[2]]]
            assert all(satisfies(formula, state, times, own) for own in held), result
    else:
        assert result.reason


@pytest.mark.parametrize("seed", seeds(20))
def test_sets_that_touch_the_thresholds_get_no_wrong_verdict(seed):
    Trial(seed, 0.2, whole_problem).negated()
