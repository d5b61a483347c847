"""From a SpaceEx model and its settings to a problem."""

import math
from fractions import Fraction
from pathlib import Path

from zonostl._errors import ZonostlError
from zonostl._files.access import located, siblings
from zonostl._files.limits import MAX_DOCUMENT_BYTES
from zonostl._files.text import Reading, read_text
from zonostl._io.matrices.numbers import is_number
from zonostl._io.set_tables import Supplied
from zonostl._io.spaceex.assembly import Roles, assign_roles, build_system, with_unit_state
from zonostl._io.spaceex.bounds import initial_box, input_box, read_bounds
from zonostl._io.spaceex.config import Source, read_config
from zonostl._io.spaceex.dynamics import Dynamics, Ranges, fix_constants, read_dynamics
from zonostl._io.spaceex.elements import parse_xml
from zonostl._io.spaceex.linear import (
    ONE,
    Budget,
    Condition,
    Relation,
    as_formula,
    join,
)
from zonostl._io.spaceex.network import Network
from zonostl._model.inputs import ConstantInput, Inputs
from zonostl._model.problem import Problem
from zonostl._model.sets import Box, Zonotope
from zonostl._model.times import exact_time


def read_spaceex(path: Path, config: Path | None, reading: Reading, supplied: Supplied) -> Problem:
    """`path` is the .xml, or a .cfg that has the .xml of its name beside it."""
    if path.suffix.lower() == ".cfg":
        read_config(path, Reading(reading.encoding))
        model = _beside(path, ".xml")
        if model is None:
            raise ZonostlError(f"the model {path.stem}.xml must lie beside this file")
        with located(model.name):
            return read_spaceex(model, path, reading, supplied)

    root = parse_xml(read_text(path, MAX_DOCUMENT_BYTES, reading))
    config, notes = config or _beside(path, ".cfg"), reading.notes
    with located(config):
        settings = read_config(config, reading) if config else {}
    budget = Budget()
    network = Network(root, settings.get("system"), budget)
    origin = f"settings from {config.name}" if config else f"no {path.stem}.cfg beside it"
    notes.append(f"SpaceEx component {network.system!r}, with {origin}")

    initially = settings.get("initially")
    fixed = fix_constants(network, initially)
    if fixed:
        values = [f"{name} = {value!r}" for name, value in fixed.items()]
        notes.append(f"constants replaced by their values: {', '.join(values[:20])}")
    dynamics = read_dynamics(network, fixed, budget)
    forbidden = network.setting(settings.get("forbidden"))
    bounds = read_bounds(dynamics, network.setting(initially), initially)
    roles = assign_roles(network.variables, dynamics, forbidden, bounds.always)
    known = {*roles.states, *roles.inputs, *roles.outputs, *fixed}
    if unused := [name for name in network.variables if name not in known]:
        notes.append(f"variables that nothing uses were left out: {', '.join(unused[:20])}")
    system = build_system(roles, dynamics)

    initial: Box | Zonotope | None = None
    if supplied.initial:
        initial = supplied.initial(system)
    elif initially:
        initial = initial_box(bounds, roles, notes)
    inputs: Inputs = None
    if supplied.inputs:
        inputs = supplied.inputs(system, roles.constant)
    elif box := input_box(bounds, roles, required=initially is not None):
        inputs = ConstantInput(box) if roles.constant else box
    if roles.inputs:
        manner = "unknown but constant" if roles.constant else "free to vary"
        notes.append(f"in the model, the inputs are {manner}: {', '.join(roles.inputs[:20])}")

    end_time, invariant = _run_limits(dynamics, roles, initial, inputs, notes)
    specs = _default_spec(settings, forbidden, end_time, invariant, notes)
    system, initial = with_unit_state(system, initial, roles, dynamics, notes)
    return Problem(system, initial, inputs, specs, invariant, end_time)


def _beside(path: Path, extension: str) -> Path | None:
    wanted = path.stem + extension
    names = [name for name in siblings(path) if name.lower() == wanted.lower()]
    names.sort(key=lambda name: (name != wanted, not name.startswith(path.stem)))
    return path.with_name(names[0]) if names else None


def _run_limits(
    dynamics: Dynamics,
    roles: Roles,
    initial: Box | Zonotope | None,
    inputs: Inputs,
    notes: list[str],
) -> tuple[Fraction | None, str | None]:
    """When a clock ends every run, and the rest of the invariant that the sets do not ensure."""
    start, lasting = Ranges(), Ranges()
    if isinstance(initial, Box):
        start.update(_by_name(roles.states, initial))
        lasting.update({name: start[name] for name in roles.states if not dynamics.flows[name]})
    if isinstance(values := inputs.set if isinstance(inputs, ConstantInput) else inputs, Box):
        lasting.update(_by_name(roles.inputs, values))
    ends, kept = [], []
    for condition in dynamics.invariants:
        expanded = dynamics.expanded_condition(condition)
        if lasting.imply(expanded):
            continue
        lifetimes = _clock_lifetimes(expanded, dynamics, start)
        if lifetimes and lifetimes[1] != math.inf:
            ends.append(Fraction(lifetimes[1]))
        # The end time belongs to a run, but the end of a strict bound does not.
        is_strict = isinstance(expanded, Relation) and "=" not in expanded.sign
        if not lifetimes or lifetimes[0] != lifetimes[1] or (is_strict and lifetimes[1] < math.inf):
            kept.append(condition)
    end_time = min(ends, default=None)
    if end_time is not None:
        notes.append(f"a clock in the invariant ends every run at time {float(end_time):g}")
    if kept:
        notes.append(
            "a run ends when it leaves the invariant (in Python, use verify_problem: "
            "functions that take only the system let runs go on)"
        )
    return end_time, as_formula(join("and", kept)) if kept else None


def _by_name(names: list[str], box: Box) -> dict[str, tuple[float, float]]:
    if box._fits_any_dimension:
        return dict.fromkeys(names, (float(box.lower[0]), float(box.upper[0])))
    pairs = zip(box.lower.tolist(), box.upper.tolist(), strict=True)
    return dict(zip(names, pairs, strict=False))  # Problem reports a wrong size


def _clock_lifetimes(
    condition: Condition, dynamics: Dynamics, start: Ranges
) -> tuple[Fraction | float, Fraction | float] | None:
    """The least and greatest time for which a bound on a variable of constant rate holds."""
    if not isinstance(condition, Relation) or len(condition.terms) != 1:
        return None
    (clock,) = condition.terms
    flow = dynamics.flows.get(clock, {})
    if flow.keys() != {ONE} or not flow[ONE] or not start.imply(condition):
        return None
    limit = condition.interval()[flow[ONE] > 0]
    if math.isinf(limit):
        return math.inf, math.inf
    with located(condition.place):
        rate, end, *firsts = (exact_time(v, clock) for v in (flow[ONE], limit, *start[clock]))
        least, most = sorted(exact_time((end - first) / rate, "its duration") for first in firsts)
    return least, most


def _default_spec(
    settings: dict[str, Source],
    forbidden: Condition,
    end_time: Fraction | None,
    invariant: str | None,
    notes: list[str],
) -> dict[str, str]:
    horizon = _horizon(settings.get("time-horizon"))
    if "forbidden" not in settings:
        until = "" if horizon is None else f"; its time-horizon is {float(horizon):g}"
        notes.append(f"the model has no 'forbidden' states, so it brings no spec{until}")
        return {}
    limits = [time for time in (horizon, end_time) if time is not None]
    if not limits:
        notes.append("'forbidden' gives no spec, since there is no finite time-horizon")
        return {}
    window, safe = f"[0,{float(min(limits))!r}]", f"not ({as_formula(forbidden)})"
    if invariant is None:
        return {"forbidden": f"G{window} {safe}"}
    # Spelled out, so that the spec means the same to `verify`, which knows no invariant.
    return {"forbidden": f"not ({invariant}) R{window} (not ({invariant}) or {safe})"}


def _horizon(source: Source | None) -> Fraction | None:
    if source is None:
        return None
    with located(source.place):
        if not is_number(source.text) or "d" in source.text.lower():
            raise ZonostlError(f"expected a number, found {source.text[:30]!r}")
        horizon = exact_time(float(source.text), "the horizon")
    return None if horizon < 0 else horizon  # SpaceEx reads a negative horizon as none
