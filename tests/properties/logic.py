"""Formulas and their truth in dense time, sharing no code with zonostl.

Times are whole ticks. In a set of times, 2k stands for tick k and 2k + 1 for the open gap after
it, so open and closed ends are exact. A set is a sorted list of inclusive (first, last) pairs.
"""

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

DIGITS = 12
SECOND = 10**DIGITS
"""In ticks."""
_NEVER = 10**30


@dataclass(frozen=True)
class Compare:
    signal: int
    relation: str
    threshold: float

    @property
    def sign(self):
        return 1 if ">" in self.relation else -1


@dataclass(frozen=True)
class Node:
    """One of true, false, not, and, or, ->, X, F, G, U and R; X has start == end."""

    operator: str
    parts: tuple = ()
    start: int = 0
    end: int = 0


def negation(formula):
    return Node("not", (formula,))


def horizon(formula):
    if isinstance(formula, Compare):
        return 0
    return formula.end + max(map(horizon, formula.parts), default=0)


def text(formula, signals, pace=0):
    """With the signals spelled as given, and all times multiplied by 10**pace."""
    if isinstance(formula, Compare):
        return f"{signals[formula.signal]} {formula.relation} {float(formula.threshold)!r}"
    name, parts = formula.operator, [f"({text(part, signals, pace)})" for part in formula.parts]
    a, b = (
        f"{Decimal(t).scaleb(pace - DIGITS).normalize():f}" for t in (formula.start, formula.end)
    )
    if name in "XFGUR":
        name += f"[{a}]" if name == "X" else f"[{a},{b}]"
    return f" {name} ".join(parts) if len(parts) > 1 else " ".join([name, *parts])


def _polarities(node):
    return {"not": (-1,), "->": (-1, 1)}.get(node.operator, (1,) * len(node.parts))


def tightened(formula, amount):
    """The formula whose robustness is less by `amount`."""
    if isinstance(formula, Compare):
        return replace(formula, threshold=formula.threshold + formula.sign * amount)
    pairs = zip(formula.parts, _polarities(formula), strict=True)
    return replace(formula, parts=tuple(tightened(part, sign * amount) for part, sign in pairs))


def truth(formula, atom_truth, polarity=1):
    """The times at which it holds, given ``atom_truth(compare, polarity)``."""
    if isinstance(formula, Compare):
        return atom_truth(formula, polarity)
    pairs = zip(formula.parts, _polarities(formula), strict=True)
    sets = [truth(part, atom_truth, sign * polarity) for part, sign in pairs]
    a, b = 2 * formula.start, 2 * formula.end
    match formula.operator:
        case "true":
            return _without([])
        case "false":
            return []
        case "not":
            return _without(sets[0])
        case "or":
            return _union(*sets)
        case "and":
            return _without(_union(*map(_without, sets)))
        case "->":
            return _union(_without(sets[0]), sets[1])
        case "F" | "X":
            return _before(sets[0], a, b)
        case "G":
            return _without(_before(_without(sets[0]), a, b))
        case "U":
            return _until(*sets, a, b)
        case "R":
            return _without(_until(*map(_without, sets), a, b))
    raise ValueError(formula.operator)


def holds(formula, atom_truth):
    times = truth(formula, atom_truth)
    return bool(times) and times[0][0] == 0


def where_positive(ticks, values, strict):
    """Where a polyline is above 0, or at it too. At a repeated tick it jumps to the later value."""
    good = values > 0 if strict else values >= 0
    edges = [0] if good[0] else []
    for i in np.flatnonzero(good[1:] != good[:-1]).tolist():
        left, length = int(ticks[i]), int(ticks[i + 1] - ticks[i])
        edge = 2 * (left + round(length * values[i] / (values[i] - values[i + 1])))
        edges.append(edge + bool(length and good[i] != strict))
    return _union(
        [(first, stop - 1) for first, stop in zip(edges[::2], [*edges[1::2], _NEVER], strict=False)]
    )


def _union(*sets):
    merged = []
    for first, last in sorted(pair for own in sets for pair in own if pair[0] <= pair[1]):
        if merged and first <= merged[-1][1] + 1:
            merged[-1] = (merged[-1][0], max(merged[-1][1], last))
        else:
            merged.append((first, last))
    return merged


def _without(times):
    firsts = [0, *(last + 1 for _, last in times)]
    return _union(zip(firsts, [*(first - 1 for first, _ in times), _NEVER], strict=True))


def _before(times, a, b):
    return _union((max(first - b, 0), last - a) for first, last in times)


def _until(left, right, a, b):
    found = [] if a else list(right)
    for first, last in left:
        # The left side is not needed at the goal's own time, if that is a tick.
        reach = last + last % 2
        goals = _union((max(low, first), min(high, reach)) for low, high in right)
        found += [(max(low, first), min(high, last)) for low, high in _before(goals, a, b)]
    return _union(found)
