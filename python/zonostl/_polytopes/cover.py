"""The paper's Algorithm 2: pieces that hold every trajectory which makes a circuit true."""

from collections import defaultdict
from functools import cache, reduce
from numbers import Integral
from operator import or_
from typing import NamedTuple

import numpy as np

from zonostl import _core
from zonostl._errors import ZonostlError
from zonostl._model.plant import Plant
from zonostl._polytopes.programs import Objective, find_point, maximise
from zonostl._polytopes.space import TOLERANCE, Bits, Piece, Space, lowest, members, to_bits
from zonostl._rtl.circuit import Kind
from zonostl._search.branch import refute
from zonostl._stl.normal import Signal


class Cover(NamedTuple):
    pieces: list[Piece]
    reason: str | None
    """Why some disjunctions were left unsplit, which makes the pieces larger; None if none were."""


def as_limit(limit: object) -> int:
    if isinstance(limit, bool) or not isinstance(limit, Integral) or int(limit) < 1:
        raise ZonostlError(f"limit must be a whole number of at least 1, found {limit!r}")
    return int(limit)


def is_refuted(space: Space) -> bool:
    """Whether the search of `verify` shows that no trajectory makes the circuit true."""
    return refute(space.enclosure, 200 + 2 * space.tables.steps).proved


def cover(space: Space, limit: int) -> Cover:
    """Split one disjunction at a time in all pieces, and drop the empty and the subsumed ones.

    The pieces are a cover after each split, so the limits only cost tightness.
    """
    pieces = space.whole()
    sieve = _Sieve(space)
    try:
        pieces = [piece for piece in pieces if sieve.is_inhabited(piece)]
        while pending := reduce(or_, (piece.pending for piece in pieces), 0):
            # Inner gates come first, so the pieces soon wait for the same ones and can be compared.
            finer = sieve.split(pieces, lowest(pending), limit)
            if finer is None:
                return Cover(pieces, f"the limit of {limit:,} polytopes was reached")
            pieces = finer
    except _core.Timeout:
        return Cover(pieces, "the time limit was reached")
    return Cover(pieces, None)


class _Sieve:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._open: dict[Piece, Bits] = {}
        """For each piece, the rows that it could not be shown to imply."""
        self._premises: dict[int, list[Bits]] = defaultdict(list)
        """For each row, sets of rows that are known to imply it."""
        self._weaker = cache(self._find_weaker)
        # A row that reads no varying input says sign·y(point) + pad >= threshold.
        self._sides = np.full(space.circuit.cells, -1)
        self._pads, self._thresholds = np.zeros((2, space.circuit.cells))
        sides: dict[object, int] = {}
        plant = space.tables.dynamics.plant
        for index, (atom, kind, _) in enumerate(space.circuit.literals):
            own = np.flatnonzero(space.literal_of == index)
            self._thresholds[own] = atom.threshold
            if kind != Kind.POINT:
                self._pads[own] = space.tables[atom.signal].pad[space.cell_of[own]]
            if kind != Kind.MEAN and (plant.constant or not atom.signal.inputs):
                side = sides.setdefault((atom.signal, atom.sign), len(sides))
                points = space.cell_of[own] + (kind == Kind.RIGHT)
                points *= _moves(atom.signal, plant)
                self._sides[own] = side * (space.tables.steps + 1) + points

    def split(self, pieces: list[Piece], number: int, limit: int) -> list[Piece] | None:
        """None if that gives more than `limit` pieces."""
        kept = [piece for piece in pieces if not piece.pending >> number & 1]
        parents = [piece for piece in pieces if piece.pending >> number & 1]
        for parent, child in ((p, own) for p in parents for own in self._space.split(p, number)):
            _core.checkpoint()
            child.known |= reduce(or_, map(self._weaker, members(child.rows & ~parent.rows)), 0)
            if not self.is_inhabited(child) or any(self._within(child, own) for own in kept):
                continue
            kept = [*(own for own in kept if not self._within(own, child)), child]
            if len(kept) > 2 * limit + 16:
                return None
        self._open = {piece: self._open[piece] for piece in kept}
        return kept if len(kept) <= limit else None

    def is_inhabited(self, piece: Piece) -> bool:
        """False only if it is proven empty."""
        if not piece.witnesses:
            values = find_point(self._space, members(piece.rows))
            if values is None:
                return False
            piece.witnesses.append(to_bits(values < -TOLERANCE))
        self._open[piece] = reduce(or_, piece.witnesses) & ~piece.known
        return True

    def _within(self, piece: Piece, other: Piece) -> bool:
        if other.pending & ~piece.pending:
            return False
        while not other.rows & self._open[piece]:
            if not (unknown := other.rows & ~piece.known):
                return True
            number = lowest(unknown)
            if self._implies(piece, number):
                piece.known |= 1 << number
            else:
                self._open[piece] = (self._open[piece] | piece.witnesses[-1]) & ~piece.known
                self._open[piece] |= 1 << number
        return False

    def _implies(self, piece: Piece, number: int) -> bool:
        """Whether the row's margin is proven not to be negative on the piece."""
        if any(not premise & ~piece.known for premise in self._premises[number]):
            return True
        # The margins of a literal and its opposite add up to at least twice the pad.
        space = self._space
        opposite = int(space.literal_of[number]) + len(space.circuit.literals)
        scale = np.array([space.enclosure.scales[opposite]])
        objective = Objective([(opposite, space.cell_of[number])], scale)
        optimum = maximise(space, objective, members(piece.rows))
        if optimum.bound <= 2 * self._pads[number]:
            self._premises[number].append(sum(1 << own for own in optimum.needed.tolist()))
            return True
        piece.witnesses.append(to_bits(optimum.values < -TOLERANCE))
        return False

    def _find_weaker(self, number: int) -> Bits:
        """The rows that ask no more than this one, of the same signal at the same point."""
        same = (self._sides == self._sides[number]) & (self._sides >= 0)
        same &= self._thresholds <= self._thresholds[number]
        return to_bits(same & (self._pads >= self._pads[number]))


def _moves(signal: Signal, plant: Plant) -> bool:
    """False if the signal reads only states that stand still, such as parameters."""
    system, states = plant.system, [state for state, _ in signal.states]
    return bool(
        abs(system.A[states]).sum() or system.B[states].any() or system.offset[states].any()
    )
