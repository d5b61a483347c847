"""The properties that every answer must have, tried on one seeded problem."""

from dataclasses import replace
from math import isfinite

import numpy as np

import zonostl as zs
from properties.formulas import rewritten
from properties.logic import SECOND, negation, tightened
from properties.oracle import Run
from properties.problems import random_problem
from zonostl._lazy import lazy

VERIFIED, FALSIFIED = zs.Verdict.VERIFIED, zs.Verdict.FALSIFIED
PROPERTIES = (
    "verdict",
    "negated",
    "shrunk",
    "rescaled",
    "rebased",
    "rewritten",
    "bracketed",
    "monitored",
)
_TOLERANCE = 1e-3
# By how much a known trajectory breaks the formulas that are placed just past the boundary.
_HAIR = 1e-5


class Trial:
    """Each name in `PROPERTIES` is a method that raises an AssertionError if it is violated."""

    def __init__(self, seed, timeout, draw=random_problem):
        self.seed, self.timeout = seed, timeout
        self.problem = draw(seed)
        self.results = {}
        """What `verify` and `robustness` answered, by property."""

    def verdict(self):
        """No sampled trajectory breaks a verified formula, and a counterexample does."""
        return self._original[0]

    def negated(self):
        """A formula and its negation are never both verified."""
        opposite = replace(self.problem, formula=negation(self.problem.formula))
        verdict, _ = self._decide("negated", opposite)
        assert not (verdict is self.verdict() is VERIFIED), "so is the negation"

    def shrunk(self):
        """Smaller sets never turn verified into falsified."""
        if self.verdict() is VERIFIED:
            smaller = replace(self.problem, plant=self.problem.plant.shrunk(self._rng(1)))
            assert self._decide("shrunk", smaller)[0] is not FALSIFIED, "a subset is falsified"

    def rescaled(self):
        """The verdict survives other units for each state, and for time."""
        rng = self._rng(2)
        basis = np.diag(10 ** rng.uniform(-9, 9, len(self.problem.plant.A)))
        self._agree("rescaled", self.problem, basis, int(rng.integers(-9, 10)))

    def rebased(self):
        """The verdict survives a change of basis."""
        rng, n = self._rng(3), len(self.problem.plant.A)
        left, right = (np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(2))
        self._agree("rebased", self.problem, left * rng.uniform(0.3, 3, n) @ right)

    def rewritten(self):
        """The verdict survives an equivalent formula."""
        formula = rewritten(self._rng(4), self.problem.formula)
        self._agree("rewritten", replace(self.problem, formula=formula))

    def bracketed(self):
        """`robustness` agrees with the oracle and the verdict; its worst case is never verified."""
        problem, (verdict, witness) = self.problem, self._original
        system, formula, sets = problem.build()
        self.results["bracketed"] = bracket = zs.robustness(
            system, formula, **sets, tolerance=_TOLERANCE, timeout=self.timeout
        )
        lower, upper = bracket.lower, bracket.upper
        assert lower <= upper, bracket
        assert bracket.reason or lower == upper or upper - lower <= _TOLERANCE, bracket
        assert not (verdict is VERIFIED and upper < 0), bracket
        assert not (verdict is FALSIFIED and lower > 0), bracket
        worst = bracket.trajectory and self._trace(problem, bracket.trajectory)
        for trace in filter(None, [*problem.traces, witness, worst]):
            assert not trace.certainly_below(problem.formula, lower), bracket
        if worst and isfinite(upper):
            assert not worst.certainly_above(problem.formula, upper), bracket
            broken = tightened(problem.formula, upper + _HAIR)
            self._decide("past the bracket", replace(problem, formula=broken, traces=[worst]))

    def monitored(self):
        """`simulate` and `monitor` agree with the oracle."""
        problem, rng = self.problem, self._rng(5)
        system, formula, _ = problem.build()
        index = rng.integers(len(problem.runs))
        run, trace, end = problem.runs[index], problem.traces[index], problem.oracle.end
        count = np.searchsorted(run.starts, end)
        inputs = run.inputs[:count] if run.inputs.size else None
        trajectory = zs.simulate(
            system, run.state, [*run.starts[:count] / SECOND, end / SECOND], inputs
        )
        ticks = np.sort(rng.integers(end, size=5))
        expected = problem.oracle.at(run, ticks)[:, : len(run.state)]
        states, tolerance = trajectory.states(ticks / SECOND), 1e-7 * (1 + np.abs(expected).max())
        if np.abs(states - expected).max() > tolerance:
            precise = [problem.oracle.precisely_at(run, tick) for tick in ticks.tolist()]
            expected = np.array(precise)[:, : len(run.state)]
        error = np.abs(states - expected).max()
        assert error <= tolerance, f"states are off by {error}"
        found = zs.monitor(trajectory, formula)
        slack = 1e-6 * (1 + abs(found)) if isfinite(found) else 0
        assert not trace.certainly_below(problem.formula, found - slack), found
        assert not trace.certainly_above(problem.formula, found + slack), found

    @lazy
    def _original(self):
        return self._decide("verdict", self.problem)

    def _rng(self, stream):
        return np.random.default_rng([self.seed, stream])

    def _agree(self, name, problem, basis=None, pace=0):
        verdict, witness = self._original
        other, other_witness = self._decide(name, problem, basis, pace)
        if {verdict, other} == {VERIFIED, FALSIFIED}:
            # New coordinates round the problem, which may tip one that is on the boundary.
            tipped = not (witness or other_witness).certainly_below(problem.formula, 0)
            assert basis is not None, f"{verdict.value} became {other.value}"
            assert tipped, f"{verdict.value} became {other.value}"

    def _decide(self, name, problem, basis=None, pace=0):
        """A verdict that the oracle does not contradict, with the counterexample's trace."""
        system, formula, sets = problem.build(basis, pace)
        self.results[name] = result = zs.verify(system, formula, **sets, timeout=self.timeout)
        if result.verdict is VERIFIED:
            for trace in problem.traces:
                assert not trace.certainly_below(problem.formula, 0), f"a sample breaks {result}"
        if result.verdict is not FALSIFIED:
            assert result or result.reason, "unknown without a reason"
            return result.verdict, None
        trace = self._trace(problem, result.counterexample, basis, pace)
        assert not trace.certainly_above(problem.formula, 0), f"not a counterexample: {result}"
        assert result.counterexample.violation.robustness <= 0, result
        return FALSIFIED, trace

    def _trace(self, problem, trajectory, basis=None, pace=0):
        """The oracle's own simulation of a trajectory, which must lie in the sets."""
        plant, state = problem.plant, trajectory.initial_state
        ticks = np.round(trajectory.times * 10.0**-pace * SECOND).astype(int)
        assert ticks[0] == 0 <= ticks[-1] - problem.oracle.horizon, "it ends too early"
        state = state if basis is None else np.linalg.solve(basis, state)
        assert plant.initial.contains(state, 0 if basis is None else 1e-12), "it starts outside"
        run = Run(state, ticks[:-1], trajectory.inputs)
        assert not plant.constant or len(run.inputs) == 1, "a constant input changes"
        stops = [*(start for start, _ in plant.schedule[1:]), problem.oracle.end]
        for (start, region), stop in zip(plant.schedule, stops, strict=False):
            if start <= problem.oracle.horizon:
                first = np.searchsorted(run.starts, start, side="right") - 1
                held = np.unique(run.inputs[first : np.searchsorted(run.starts, stop)], axis=0)
                assert all(region.contains(own, 0) for own in held), "an input lies outside"
        return problem.oracle.trace(run)
