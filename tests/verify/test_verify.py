"""What `verify` returns, and problems of kinds that once went undecided."""

import pickle

import numpy as np
import pytest

import zonostl as zs
from zonostl import _core

OSCILLATOR = zs.LinearSystem([[0, 1], [-4, -0.4]], [[0], [1]], states=["p", "v"])
SETS = {"initial": zs.Box([0.9, -0.1], [1.1, 0.1]), "inputs": zs.Box([-0.1], [0.1])}
INTEGRATOR = zs.LinearSystem([[0]], [[1]])
UNIT = zs.Box([-1], [1])
AT_REST = zs.Box([0], [0])


def verdict(system, formula, initial, inputs=None):
    return zs.verify(system, formula, initial=initial, inputs=inputs).verdict.value


def test_a_proof_reports_its_cost():
    rounds = []
    formula = "G[0,8] (p > 0.3 -> F[0,2] p < -0.173)"
    result = zs.verify(OSCILLATOR, formula, **SETS, progress=rounds.append)
    cost = result.statistics
    assert result
    assert [own.round for own in rounds] == list(range(1, cost.rounds + 1))
    assert (rounds[-1].steps, rounds[-1].gap) == (cost.steps, 0)
    assert 0 < cost.reachability + cost.proof + cost.falsification <= cost.seconds
    assert str(result).startswith(f"verified: {formula}")


def test_a_counterexample_says_when_and_by_how_much():
    result = zs.verify(INTEGRATOR, "G[0,2] x1 < 1.5", initial=AT_REST, inputs=UNIT)
    assert not result
    for own in (result, pickle.loads(pickle.dumps(result))):  # noqa: S301
        worst = own.counterexample.violation
        assert worst.predicate == "x1 >= 1.5"
        assert (worst.time, worst.robustness) == pytest.approx((2, -0.5))
        assert own.counterexample.states(2) == pytest.approx([2])
    assert "&lt; 1.5" in result._repr_html_()


def test_nothing_is_printed_when_piped(capfd):
    assert zs.verify(OSCILLATOR, "F[0,12] G[0,3] abs(p) < 0.24", **SETS)
    assert capfd.readouterr() == ("", "")


def test_no_time_means_unknown():
    result = zs.verify(OSCILLATOR, "G[0,8] p < 2", **SETS, timeout=0)
    assert result.verdict is zs.Verdict.UNKNOWN
    assert "time limit" in result.reason
    assert zs.verify(OSCILLATOR, "G[0,8] p < 2", **SETS)


@pytest.mark.parametrize("option", [{"timeout": -1}, {"timeout": "1"}, {"progress": "yes"}])
def test_bad_options_are_named(option):
    with pytest.raises(zs.ZonostlError, match=next(iter(option))):
        zs.verify(OSCILLATOR, "p < 2", **SETS, **option)


def test_specs_share_one_propagation(monkeypatch):
    flows, make = [], _core.Flow
    monkeypatch.setattr(_core, "Flow", lambda *given: flows.append(given) or make(*given))
    specs = {"a": "G[0,8] p < 2", "b": "G[0,6] v < 1", "c": "F[0,8] p < 0"}
    results = zs.verify_all(OSCILLATOR, specs, **SETS)
    assert {name: bool(own) for name, own in results.items()} == {"a": True, "b": False, "c": True}
    assert len(flows) == 1


@pytest.mark.parametrize("formula", ["false", "G[0,1] false", "p - p > 0"])
@pytest.mark.parametrize("inputs", [UNIT, zs.ConstantInput(UNIT)])
def test_a_formula_that_is_false_outright(formula, inputs):
    result = zs.verify(OSCILLATOR, formula, initial=SETS["initial"], inputs=inputs)
    assert result.verdict is zs.Verdict.FALSIFIED
    assert "no trajectory can satisfy it" in str(result)


@pytest.mark.parametrize(
    ("rate", "formula", "expected"),
    [
        (1000, "G[0,10] x1 < 5", "falsified"),
        (1, "X[1] G[0,1000] (x1 > 3 -> F[0,1] x1 < 3)", "falsified"),
        (1, "G[0,1000] x1 > 0.5", "unknown"),
    ],
)
def test_an_overflow_hides_no_early_violation_and_proves_nothing(rate, formula, expected):
    assert verdict(zs.LinearSystem([[rate]]), formula, zs.Box([1], [2])) == expected


@pytest.mark.parametrize("copies", [1, 20])
@pytest.mark.parametrize("window", ["", "G[0,1]"])
def test_states_in_very_different_units(copies, window):
    sizes = np.tile([1e9, 1e-9], copies)
    total = " + ".join(f"{1 / size}*x{k}" for k, size in enumerate(sizes, 1))
    system, initial = zs.LinearSystem(-np.eye(2 * copies)), zs.Box(0, sizes)
    assert verdict(system, f"{window} {total} < {2 * copies + 0.001}", initial) == "verified"
    assert verdict(system, f"{window} {total} < {2 * copies - 0.001}", initial) == "falsified"


def test_a_fast_transient_does_not_hide_a_counterexample():
    system = zs.LinearSystem([[-67, 8], [-31000, -632000]])
    initial = zs.Box([0.24, -1.51], [0.44, -1.31])
    result = zs.verify(system, "F[0,3] x2 >= 0.0164", initial=initial)
    assert result.verdict is zs.Verdict.FALSIFIED
    assert result.statistics.steps < 10_000


def test_the_largest_threshold():
    assert verdict(OSCILLATOR, "G[0,1] p < 1e308", **SETS) == "verified"
    assert verdict(OSCILLATOR, "F[0,1] p > 1e308", **SETS) == "falsified"


@pytest.mark.parametrize(("bound", "expected"), [(2.5, "verified"), (1.9, "falsified")])
def test_a_short_strong_pulse(bound, expected):
    pulse = zs.InputSchedule([(0, UNIT), (0.5, zs.Box([0], [1e4])), (0.5001, UNIT)])
    assert verdict(INTEGRATOR, f"G[0,1] x1 < {bound}", AT_REST, pulse) == expected


def test_a_sampled_reference_that_fits_no_grid():
    pieces = [(k * 0.01, zs.Box([np.sin(k) - 0.1], [np.sin(k) + 0.1])) for k in range(1000)]
    inputs = zs.InputSchedule(pieces)
    assert verdict(OSCILLATOR, "G[0,10] p < 1.2", SETS["initial"], inputs) == "verified"


@pytest.mark.parametrize(("bound", "expected"), [(0.4, "verified"), (0.6, "falsified")])
def test_an_assumption_on_the_input(bound, expected):
    assert verdict(INTEGRATOR, f"G[0,1] u1 > 0.5 -> X[1] x1 > {bound}", AT_REST, UNIT) == expected


@pytest.mark.parametrize(
    ("A", "start", "formula", "place"),
    [
        ([[-1]], [1], f"G[1,2] x1 <= {np.exp(-1)}", "t = 1"),
        ([[0, 1], [-1, 0]], [0, 1], "G[0,3] x1 <= 1", "t = 1.57"),
    ],
)
def test_the_boundary_is_named_long_before_the_finest_grid(A, start, formula, place):
    result = zs.verify(zs.LinearSystem(A), formula, initial=zs.Box(start, start))
    assert result.verdict is zs.Verdict.UNKNOWN
    assert place in result.reason
    assert "is on the boundary" in result.reason
    assert result.statistics.steps < 300_000
