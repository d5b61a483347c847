"""The paper's Algorithm 3 for one conjunct: prove it, break it, or take a finer grid."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, inf, log2

from zonostl import _core
from zonostl._certificate.certificate import PartProof
from zonostl._model.run import Run
from zonostl._search.branch import Outcome
from zonostl._search.climb import Candidate
from zonostl._stl.normal import negate
from zonostl._trajectory.recording import Recording
from zonostl._trajectory.trajectory import Violation, describe
from zonostl._verify.progress import Progress, Report
from zonostl._verify.round import Round, TooFine, budget_for, first_steps
from zonostl._verify.statistics import Stopwatch
from zonostl._verify.workspace import Part, Workspace


@dataclass(frozen=True)
class Counterexample:
    run: Run
    recording: Recording
    violation: Violation


@dataclass(frozen=True)
class Undecided:
    reason: str


class Refinement:
    """`horizon` is the whole formula's, to which a counterexample must reach."""

    def __init__(
        self, workspace: Workspace, part: Part, horizon: Fraction, watch: Stopwatch, report: Report
    ) -> None:
        self._workspace, self._part, self._horizon = workspace, part, horizon
        self._watch, self._report = watch, report
        self.steps = 0
        """Of the next round."""
        self.trouble = ""
        """Where the last round failed, as a clause for a message."""
        self._rounds = self._done = self._boundary_rounds = 0
        self._patience = 1

    def advance(self) -> PartProof | Counterexample | Undecided | None:
        """One round. None asks for another."""
        try:
            return self._advance()
        except _core.LimitReached as limit:
            return Undecided(f"{limit}; try a shorter horizon or a smaller model")
        except (TooFine, MemoryError):
            if self.steps > 2 * self._done > 0:
                self.steps //= 2
                return None
            return Undecided(
                f"the memory limit was reached at {self._done or self.steps:,} steps{self.trouble}"
                "; try a slightly different threshold or a shorter horizon"
            )

    def _advance(self) -> PartProof | Counterexample | Undecided | None:
        part, watch = self._part, self._watch
        with watch.phase("reachability"):
            self.steps = self.steps or first_steps(part)
        step = part.spacing.step(self.steps)
        round = Round(self._workspace, part, part.formula, step, watch)
        self._rounds += 1
        self.steps = self._done = max(round.tables.steps, self.steps)
        watch.count(self._rounds, round.tables.steps)

        outcome = round.prove(self._patience * budget_for(self.steps))
        if outcome.proved:
            self._tell(round, 0)
            return PartProof(step, outcome.proof)
        with watch.phase("falsification"):
            candidate = round.attack(outcome.factors, 50 + outcome.effort)
            outer = max(round.outer_margin(candidate.factors), 0)
            if self._worth_simulating(round, candidate, outer) and (
                found := self._confirm(round, candidate)
            ):
                self._tell(round, 0)
                return found
        return self._refine(round, outcome, candidate, outer)

    def _worth_simulating(self, round: Round, candidate: Candidate, outer: float) -> bool:
        if candidate.margin >= -round.noise(candidate):
            return True
        # Where the grid costs more than a simulation, an even chance is enough.
        return outer + candidate.margin > 0 and self._part.simulates_cheaply(self.steps)

    def _confirm(self, round: Round, candidate: Candidate) -> Counterexample | None:
        run, recording = round.record(candidate, self._horizon)
        found = recording.witness(negate(self._part.formula))
        return found and Counterexample(run, recording, describe(found, 0.0))

    def _refine(
        self, round: Round, outcome: Outcome, candidate: Candidate, outer: float
    ) -> Undecided | None:
        inner = min(candidate.margin, 0)
        gap = outer - inner
        scale, place = 1.0, ""
        if candidate.row:
            literal, cell = candidate.row
            scale = round.inner.scales[literal]
            atom = round.inner.circuit.literals[literal].atom
            place = f"{atom} near t = {round.inner.time(literal, cell):.6g}"
            self.trouble = f"; {place} is on the boundary or within about {gap * scale:.2g} of it"
        self._tell(round, gap * scale)
        # A violation by held inputs that the simulation did not confirm is lost in its error.
        blurred = gap <= round.noise(candidate) or candidate.margin > 0
        if blurred and self._workspace.sharpen(self._part):
            return None
        self._boundary_rounds += blurred
        if self._boundary_rounds > 1 or not self._part.spacing.horizon:
            return Undecided(
                f"{place or 'the formula'} is on the boundary: the worst margin is 0 to within "
                f"rounding ({max(gap, round.noise(candidate)) * scale:.1g}); "
                "try a slightly different threshold"
            )
        if outcome.exhausted:
            self._patience *= 2
            self.steps *= 2
        else:
            # The true margin lies about midway; the gap must shrink below its size.
            needed = 2 * gap / abs(outer + inner) if outer + inner and gap < inf else inf
            self.steps <<= ceil(log2(min(max(needed, 4), 8)))
        return None

    def _tell(self, round: Round, gap: float) -> None:
        tables = round.tables
        self._report(
            Progress(self._rounds, tables.steps, float(tables.step), gap, self._watch.seconds)
        )
