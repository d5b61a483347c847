"""`monitor` against RTAMT's dense-time monitor, which reads samples as a staircase."""

import warnings

import numpy as np
import pytest

import zonostl as zs
from properties.formulas import pick, random_formula
from properties.logic import SECOND, Compare, horizon, text
from properties.seeds import seeds

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    rtamt = pytest.importorskip("rtamt")

SYSTEM = zs.LinearSystem([[0, 1], [-2, -0.1]], [[0], [1]])
STEP = 1 / 128


def translated(formula):
    if isinstance(formula, Compare):
        return f"({text(formula, ('p', 'v'))})"
    name, parts = formula.operator, [translated(part) for part in formula.parts]
    window = f"[{formula.start / SECOND}:{formula.end / SECOND}]"
    if name in "UR":
        sign = "not " * (name == "R")
        left, right = (f"({sign}{part})" for part in parts)
        # RTAMT's until needs its left side at the goal's time too. On continuous signals that
        # differs from ours only for a goal that is met at once.
        at_once = f"{right} or " * (formula.start == 0)
        return f"({sign}({at_once}({left} until{window} {right})))"
    if name in "XFG":
        return f"({'always' if name == 'G' else 'eventually'}{window} {parts[0]})"
    constants = {"true": "(p < 1000)", "false": "(p > 1000)", "not": f"(not {''.join(parts)})"}
    return constants.get(name) or f"({f' {name} '.join(parts)})"


@pytest.mark.parametrize("seed", seeds(30))
def test_the_monitor_agrees_with_rtamt(seed):
    rng = np.random.default_rng(seed)

    def compare():
        relation = pick(rng, ("<", "<=", ">", ">="))
        return Compare(int(rng.integers(2)), relation, round(rng.uniform(0, 1), 2))

    depth = int(rng.integers(1, 4))
    formula = random_formula(rng, depth, compare, lambda: int(rng.integers(1, 7)) * SECOND // 4)
    end = horizon(formula) / SECOND + 1
    run = zs.simulate(SYSTEM, rng.normal(size=2), np.linspace(0, end, 5), rng.normal(size=4))
    times = np.arange(0, end, STEP)
    states = run.states(times)

    reference = rtamt.StlDenseTimeSpecification()
    for name in "pv":
        reference.declare_var(name, "float")
    reference.spec = translated(formula)
    reference.parse()
    samples = [np.column_stack([times, column]).tolist() for column in states.T]
    start, expected = reference.evaluate(["p", samples[0]], ["v", samples[1]])[0]

    found = zs.monitor(run, text(formula, ("x1", "x2")))
    stair = np.abs(np.diff(states, axis=0)).max()
    assert start == 0
    assert np.clip(found, -100, 100) == pytest.approx(np.clip(expected, -100, 100), abs=2 * stair)
