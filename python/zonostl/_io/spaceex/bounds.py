"""The initial set and the input set of a SpaceEx model."""

import math
from dataclasses import dataclass

from zonostl._errors import ZonostlError
from zonostl._io.spaceex.assembly import Roles
from zonostl._io.spaceex.config import Source
from zonostl._io.spaceex.dynamics import Dynamics, Ranges
from zonostl._io.spaceex.linear import Condition, Relation, conjuncts
from zonostl._model.sets import Box


@dataclass(frozen=True)
class Bounds:
    always: Ranges
    """From the invariant."""
    start: Ranges
    """From the invariant and `initially`."""
    others: list[Condition]
    """The parts of `initially` that are not bounds on one variable."""
    is_open: bool
    place: str


def read_bounds(dynamics: Dynamics, initially: Condition, source: Source | None) -> Bounds:
    always = Ranges()
    for condition in dynamics.invariants:
        always.narrow(dynamics.expanded_condition(condition))
    start = Ranges(always)
    parts = [dynamics.expanded_condition(part) for part in conjuncts(initially)]
    return Bounds(
        always,
        start,
        [part for part in parts if part is not True and not start.narrow(part)],
        any(isinstance(part, Relation) and "=" not in part.sign for part in parts),
        source.place if source else "the model",
    )


def initial_box(bounds: Bounds, roles: Roles, notes: list[str]) -> Box:
    start = bounds.start
    if any(part is False for part in bounds.others):
        raise ZonostlError(f"{bounds.place}: the initial set is empty: the condition is never true")
    faults = _faults(start, roles.states)
    couplings = [part for part in bounds.others if not start.imply(part)]
    if couplings and not any("empty" in fault for fault in faults):
        first = couplings[0]
        cause = (
            f"{first.brief()} ties variables together"
            if isinstance(first, Relation)
            else "it is a union"
        )
        faults = [f"not a box ({cause})"]
    if faults:
        raise ZonostlError(
            f"{bounds.place}: the initial set is {' and '.join(faults)}; "
            "correct it, or supply an initial set"
        )
    if bounds.is_open:
        notes.append("strict bounds of the initial set were closed, so it includes its boundary")
    return _box(start, roles.states)


def input_box(bounds: Bounds, roles: Roles, *, required: bool) -> Box | None:
    """None without inputs, or if they are unbounded and not `required`."""
    # `initially` bounds a varying input at one instant only, which has no effect on the states.
    ranges = Ranges(bounds.always)
    ranges.update({name: bounds.start[name] for name in roles.parameters})
    faults = _faults(ranges, roles.inputs)
    if not faults:
        tied = (p for p in bounds.others if isinstance(p, Relation) and not bounds.start.imply(p))
        faults = [f"not a box ({p.brief()})" for p in tied if p.terms.keys() <= roles.parameters]
    if faults and (required or any("empty" in fault for fault in faults)):
        where = "in 'initially'" if roles.constant else "in the invariant"
        raise ZonostlError(
            f"the input set is {' and '.join(faults[:2])}; a variable without an equation is an "
            f"input, so bound it {where}, or supply an input set"
        )
    return _box(ranges, roles.inputs) if roles.inputs and not faults else None


def _faults(ranges: Ranges, names: list[str]) -> list[str]:
    faults = []
    if empty := [name for name in names if ranges[name][0] > ranges[name][1]]:
        low, high = ranges[empty[0]]
        faults.append(f"empty ({empty[0]} >= {low!r} contradicts {empty[0]} <= {high!r})")
    if unbounded := [name for name in names if not ranges.is_bounded(name)]:
        side = "lower" if math.isinf(ranges[unbounded[0]][0]) else "upper"
        more = f", and {len(unbounded) - 1} more lack a bound" if unbounded[1:] else ""
        faults.append(f"unbounded ({unbounded[0]} has no {side} bound{more})")
    return faults


def _box(ranges: Ranges, names: list[str]) -> Box:
    return Box([ranges[name][0] for name in names], [ranges[name][1] for name in names])
