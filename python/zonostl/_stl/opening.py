"""When an atom on its boundary holds on every trajectory, by the rules of docs/exact.md."""

from fractions import Fraction

import numpy as np

from zonostl._model.plant import Plant
from zonostl._model.sets import Box, Zonotope
from zonostl._stl.exact import NOISE_BITS, estimate, least, sparse_row
from zonostl._stl.normal import Atom
from zonostl._stl.orthant import orthant_times
from zonostl._stl.series import series_times
from zonostl._stl.timesets import TimeSet

# A margin below this share of its terms would take a very fine grid.
_NEAR = 2.0**-20
_MOST_STATES_UNTOUCHED = 32


def certain_times(atom: Atom, plant: Plant, horizon: Fraction, thorough: bool = True) -> TimeSet:
    """Some of the times at which the atom holds on every trajectory; often none.

    Unless `thorough`, and the system is small, nothing is tried for an atom that is clear of its
    bound at time 0. No effort goes into times after `horizon`.
    """
    # Estimates only choose what to try; one that overflows leads to no claim.
    with np.errstate(all="ignore"):
        margin, size = _estimated_margin(atom, plant)
        touches = abs(margin) <= _NEAR * size
        small = plant.system.n_states <= _MOST_STATES_UNTOUCHED or not atom.signal.states
        if not touches and not (thorough and small):
            return TimeSet()
        known = TimeSet.closed([(0, 0)] if touches and _holds_at_start(atom, plant, size) else [])
        if horizon and (touches or margin > 0):
            known |= orthant_times(atom, plant, horizon)
        for inputs, end in _input_sets(plant, horizon) if atom.signal.states else ():
            if not (~known).between((Fraction(0), False), (end, True)):
                break
            found = series_times(atom, plant, inputs, end, touches)
            switches = atom.signal.inputs and any(start == end for start, _ in plant.schedule)
            known |= found & ~TimeSet.closed([(end, end)]) if switches else found
        return known


def _parts(atom: Atom, plant: Plant) -> list[tuple[Box | Zonotope, tuple[tuple[int, float], ...]]]:
    """The sets that the atom reads at time 0, each with its weights."""
    fed = [(plant.schedule[0][1], atom.signal.inputs)] if atom.signal.inputs else []
    return [(plant.initial, atom.signal.states), *fed]


def _estimated_margin(atom: Atom, plant: Plant) -> tuple[float, float]:
    """The least margin at time 0, and the size of its terms."""
    margin, size = -atom.threshold, abs(atom.threshold)
    for values, pairs in _parts(atom, plant):
        lowest, terms = estimate(values, *sparse_row(pairs, atom.sign))
        margin, size = margin + float(lowest), size + float(terms)
    return margin, size


def _holds_at_start(atom: Atom, plant: Plant, size: float) -> bool:
    sums = (least(values, *sparse_row(pairs, atom.sign)) for values, pairs in _parts(atom, plant))
    margin = sum(sums) - Fraction(atom.threshold)
    return margin > size / 2**NOISE_BITS if atom.strict else margin >= 0


def _input_sets(plant: Plant, horizon: Fraction) -> list[tuple[Box | Zonotope | None, Fraction]]:
    """Sets that hold the input from time 0 until just before an end, the longest first."""
    if not horizon:
        return []
    sets = [values for start, values in plant.schedule if start < horizon]
    if len(sets) < 2:
        return [(sets[0] if sets else None, horizon)]
    first = (sets[0], plant.schedule[1][0])
    boxes = [values for values in sets if isinstance(values, Box)]
    if len(boxes) < len(sets):
        return [first]
    lower, upper = np.min([b.lower for b in boxes], 0), np.max([b.upper for b in boxes], 0)
    return [(Box(lower, upper), horizon), first]
