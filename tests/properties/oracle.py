"""Trajectories by SciPy's matrix exponential, and brackets on their robustness."""

from dataclasses import dataclass
from functools import cache
from math import inf

import numpy as np
from scipy.linalg import expm

from properties.logic import SECOND, holds, where_positive

_DOUBLINGS = 12
# Relative to the terms of a signal. It covers expm's error.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Run:
    """Row k of `inputs` is held from tick ``starts[k]``; the last one for ever."""

    state: np.ndarray
    starts: np.ndarray
    inputs: np.ndarray


class Oracle:
    """Solves ``z' = Mz`` for z = (x, u, 1), a little past `horizon` ticks."""

    def __init__(self, plant, horizon):
        self.plant, self.horizon = plant, horizon
        n, m = plant.B.shape
        self.M = M = np.zeros((n + m + 1, n + m + 1))
        M[:n] = np.column_stack([plant.A, plant.B, plant.offset])
        self.advance = cache(lambda ticks: expm(M * (ticks / SECOND)))
        self.rows = np.pad(plant.signals, ((0, 0), (0, 1)))
        self._watched = np.vstack([self.rows, self.rows @ M @ M])
        step = max(horizon >> _DOUBLINGS, 1000) + 1
        self.end = horizon + 1
        even = self._watched[None]
        for doubling in range(_DOUBLINGS):
            even = np.concatenate([even, even @ self.advance(step << doubling)])
        # Samples crowd after a switch, where a stiff system has its transient.
        early = [step]
        while early[0] * np.abs(plant.A).sum(axis=1).max() > SECOND / 32:
            early.insert(0, early[0] * 3 // 4)
        graded = [self._watched @ self.advance(lag) for lag in early[:-1]]
        self._lags = np.concatenate([[0], early[:-1], step * np.arange(1, len(even))]).astype(int)
        self._maps = np.concatenate([even[:1], *(own[None] for own in graded), even[1:]])

    def at(self, run, ticks):
        """z at each of some increasing ticks."""
        z, now, piece, found = np.concatenate([run.state, run.inputs[0], [1]]), 0, 0, []
        for tick in ticks:
            while piece + 1 < len(run.starts) and run.starts[piece + 1] <= tick:
                piece += 1
                z, now = self.advance(int(run.starts[piece] - now)) @ z, run.starts[piece]
                z[len(run.state) : -1] = run.inputs[piece]
            z, now = self.advance(int(tick - now)) @ z, tick
            found.append(z)
        return np.array(found)

    def precisely_at(self, run, tick):
        """z in 300-bit arithmetic, for matrices so non-normal that SciPy loses its digits."""
        import flint

        starts, n = [start for start in run.starts.tolist() if start <= tick], len(run.state)
        state = run.state.tolist()
        with flint.ctx.workprec(300):
            for start, stop, held in zip(starts, [*starts[1:], tick], run.inputs, strict=False):
                z = flint.arb_mat([[value] for value in [*state, *held.tolist(), 1]])
                z = (flint.arb_mat(self.M.tolist()) * (flint.arb(stop - start) / SECOND)).exp() * z
                state = z.entries()[:n]
        return np.array([float(value) for value in z.entries()])

    def trace(self, run):
        starts = [start for start in run.starts.tolist() if start < self.end]
        z = np.concatenate([run.state, run.inputs[0], [1]])
        ticks, samples, size = [], [], 0
        for start, stop, held in zip(starts, [*starts[1:], self.end], run.inputs, strict=False):
            z[len(run.state) : -1] = held
            count = np.searchsorted(self._lags, stop - start)
            samples.append(self._maps[:count] @ z)
            size = np.maximum(size, np.abs(z))
            z = self.advance(stop - start) @ z
            samples.append((self._watched @ z)[None])
            ticks += [start + self._lags[:count], [stop]]
        ticks = np.concatenate(ticks)
        values, bends = np.split(np.concatenate(samples).T, 2)
        # Twice the chord bound, with the second derivative taken at the ends of each gap.
        gaps = np.maximum(np.abs(bends[:, 1:]), np.abs(bends[:, :-1]))
        lengths = np.diff(ticks)
        # Crossings are rounded to ticks, in one of which a stiff transient moves visibly.
        steep = np.abs(np.diff(values)) / np.where(lengths > 0, lengths, inf)
        gaps = np.pad(gaps * (lengths / SECOND) ** 2 / 4 + steep, ((0, 0), (1, 1)))
        terms = np.abs(self.rows) @ np.maximum(size, np.abs(z)) + np.abs(values).max(axis=1)
        error = np.maximum(gaps[:, 1:], gaps[:, :-1]) + _ROUNDING * (1 + terms[:, None])
        return Trace(ticks, values, error)

    def extreme_run(self, weights, ticks):
        """The bang-bang run that maximises the sum of ``weights[j] @ signals(ticks[j])``."""
        plant, n = self.plant, len(self.plant.A)
        terms = list(zip(weights, ticks, strict=True))
        gradient = sum(own @ self.rows @ self.advance(int(tick)) for own, tick in terms)
        state = plant.initial.farthest(gradient[:n])
        if not plant.schedule:
            return Run(state, np.zeros(1, int), np.zeros((1, 0)))
        if plant.constant:
            return Run(state, np.zeros(1, int), plant.schedule[0][1].farthest(gradient[None, n:-1]))
        spacing = max(self.horizon // 256, 1)
        starts = self._with_schedule([*range(0, self.horizon, spacing), *ticks])
        pull = np.zeros((len(starts), plant.B.shape[1]))
        for own, tick in terms:
            lags = np.searchsorted(self._lags, tick - starts - spacing // 2)
            maps = self._maps[np.minimum(lags, len(self._lags) - 1), : len(own), :n]
            pull += (starts < tick)[:, None] * (own @ maps @ plant.B)
            pull += (starts == tick)[:, None] * (own @ plant.signals[:, n:])
        return self._run(state, starts, lambda region, rows: region.farthest(pull[rows]))

    def random_run(self, rng):
        plant = self.plant
        state = plant.initial.draw(rng, 1)[0]
        if not plant.schedule:
            return Run(state, np.zeros(1, int), np.zeros((1, 0)))
        switches = rng.integers(self.end, size=0 if plant.constant else rng.choice([0, 2, 12]))
        starts = self._with_schedule(switches)
        return self._run(state, starts, lambda region, rows: region.draw(rng, rows.sum()))

    def runs(self, rng, count):
        """Random runs, and bang-bang ones for one or two signals at random times."""
        runs = [self.random_run(rng) for _ in range(count // 3)]
        while len(runs) < count:
            terms, signals = rng.integers(1, 3), len(self.rows)
            weights = rng.choice([-1, 1], (terms, 1)) * rng.permutation(np.eye(signals))[:1]
            ticks = np.minimum(rng.integers(self.end * 5 // 4, size=terms), self.horizon)
            runs.append(self.extreme_run(weights, ticks))
        return runs

    def _with_schedule(self, ticks):
        return np.unique([*ticks, *(start for start, _ in self.plant.schedule)]).astype(int)

    def _run(self, state, starts, choose):
        schedule = self.plant.schedule
        pieces = np.searchsorted([start for start, _ in schedule], starts, side="right") - 1
        inputs = np.vstack([choose(own, pieces == k) for k, (_, own) in enumerate(schedule)])
        changes = np.concatenate([[True], (inputs[1:] != inputs[:-1]).any(axis=1)])
        return Run(state, starts[changes], inputs[changes])


@dataclass(frozen=True)
class Trace:
    """Each signal lies within `error` of the polyline through its `values`."""

    ticks: np.ndarray
    values: np.ndarray
    error: np.ndarray

    def certainly_above(self, formula, level):
        """Whether the robustness exceeds `level`, whatever the error."""
        return level < inf and self._holds(formula, max(level, -1e300), 1)

    def certainly_below(self, formula, level):
        return level > -inf and not self._holds(formula, min(level, 1e300), -1)

    def robustness(self, formula):
        """That of the polylines, for placing thresholds."""
        low, high = -1e6, 1e6
        if self._holds(formula, high, 0) or not self._holds(formula, low, 0):
            return inf if self._holds(formula, high, 0) else -inf
        while high - low > 1e-9 * (1 + abs(low)):
            middle = float(np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2))
            low, high = (middle, high) if self._holds(formula, middle, 0) else (low, middle)
        return low

    def _holds(self, formula, level, doubt):
        def atom_truth(atom, polarity):
            margins = atom.sign * (self.values[atom.signal] - atom.threshold)
            margins -= polarity * (level + doubt * self.error[atom.signal])
            return where_positive(self.ticks, margins, "=" not in atom.relation)

        return holds(formula, atom_truth)
