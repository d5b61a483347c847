"""The oracle against closed forms, and the properties against a verifier that is slightly wrong."""

import numpy as np
import pytest

import zonostl as zs
from properties.logic import SECOND, Compare, Node, text, tightened
from properties.oracle import Oracle
from properties.plants import Plant, Region
from properties.trial import Trial


def test_the_bang_bang_run_reaches_the_known_maximum():
    # For x'' = -x + u from rest with |u| <= 1, the greatest x(t) is the integral of |sin|.
    A, B = np.array([[0.0, 1], [-1, 0]]), np.array([[0.0], [1]])
    rest, inputs = Region(np.zeros(2), np.zeros(2)), ((0, Region(np.zeros(1), np.ones(1))),)
    plant = Plant("oscillating", A, B, np.zeros(2), np.eye(1, 3), rest, inputs, False, False)
    oracle = Oracle(plant, 6 * SECOND)
    trace = oracle.trace(oracle.extreme_run(np.ones((1, 1)), [6 * SECOND]))
    formula = Node("F", (Compare(0, ">", 3),), 0, 6 * SECOND)
    assert trace.certainly_above(formula, np.cos(6) - 1e-3)
    assert trace.certainly_below(formula, np.cos(6) + 1e-5)


@pytest.mark.parametrize("error", [-0.2, 0.2])
def test_wrong_verdicts_are_noticed(monkeypatch, error):
    honest = zs.verify
    for seed in range(40):
        trial = Trial(seed, timeout=1)
        shifted = text(tightened(trial.problem.formula, error), trial.problem.plant.spelled())
        monkeypatch.setattr(zs, "verify", lambda s, _, own=shifted, **sets: honest(s, own, **sets))
        try:
            trial.verdict()
        except AssertionError:
            return
    pytest.fail("no verdict was contradicted")
