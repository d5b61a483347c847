"""What each variable of a flattened network is: a number, a state, an output or an input."""

import math
from dataclasses import dataclass

from zonostl._errors import ZonostlError
from zonostl._files.limits import MAX_NESTING
from zonostl._io.spaceex.config import Source
from zonostl._io.spaceex.linear import (
    ONE,
    Budget,
    Condition,
    Linear,
    Relation,
    add_to,
    compare,
    conjuncts,
    variables_of,
)
from zonostl._io.spaceex.network import Network


class Ranges(dict[str, tuple[float, float]]):
    """The interval that the conditions on one variable alone leave to it."""

    def __missing__(self, name: str) -> tuple[float, float]:
        return -math.inf, math.inf

    def narrow(self, condition: Condition) -> str | None:
        """Take in a bound on one variable and return its name; None for other conditions."""
        if not isinstance(condition, Relation) or len(condition.terms) != 1:
            return None
        (name,), (low, high) = condition.terms, condition.interval()
        self[name] = max(self[name][0], low), min(self[name][1], high)
        return name

    def is_bounded(self, name: str) -> bool:
        return all(map(math.isfinite, self[name]))

    def span(self, terms: Linear) -> tuple[float, float]:
        """The range of a weighted sum."""
        ends = [sorted(factor * end for end in self[name]) for name, factor in terms.items()]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def imply(self, condition: Condition) -> bool:
        if not isinstance(condition, Relation):
            return condition is True
        single = len(condition.terms) == 1
        low, high = self[next(iter(condition.terms))] if single else self.span(condition.terms)
        least, most = condition.interval()
        if "=" not in condition.sign:
            return least < low and high < most
        return least <= low and high <= most


@dataclass
class Dynamics:
    """Right-hand sides and outputs are in terms of the variables that no equation defines."""

    flows: dict[str, Linear]
    outputs: dict[str, Linear]
    invariants: list[Condition]
    constants: set[str]
    """Those declared constant that have no single value."""
    budget: Budget

    def expanded(self, form: Linear) -> Linear:
        """`form` with the outputs replaced by their definitions."""
        if self.outputs.keys().isdisjoint(form):
            return form
        total: Linear = {}
        for name, factor in form.items():
            part = self.outputs.get(name, {name: 1.0})
            self.budget.spend(len(part))
            add_to(total, part, factor)
        return total

    def expanded_condition(self, condition: Condition) -> Condition:
        if not isinstance(condition, Relation) or self.outputs.keys().isdisjoint(condition.terms):
            return condition
        right = {ONE: condition.bound}
        return compare(self.expanded(condition.terms), condition.sign, right, condition.place)


def fix_constants(network: Network, initially: Source | None) -> dict[str, float]:
    """Replace the constants that have one value by it, which makes k*x linear."""
    values: dict[str, float] = {}
    for _ in range(MAX_NESTING):  # a constant may be given in terms of another
        open_constants = network.constants - values.keys()
        if not open_constants:
            break
        ranges = Ranges()
        invariants = (condition for condition, _ in network.conditions("invariant"))
        for condition in (network.setting(initially), *invariants):
            for part in conjuncts(condition):
                ranges.narrow(part)
        found = {
            name: low
            for name, (low, high) in ranges.items()
            if name in open_constants and low == high
        }
        if not found:
            break
        values |= found
        network.fix(values, lenient=True)
    network.fix(values, lenient=False)
    return values


def read_dynamics(network: Network, fixed: dict[str, float], budget: Budget) -> Dynamics:
    dynamics = Dynamics({}, {}, [], network.constants - fixed.keys(), budget)
    others = []
    for tag in ("flow", "invariant"):
        for condition, place in network.conditions(tag):
            for part in conjuncts(condition):
                if part is False:
                    raise ZonostlError(f"{place}: it is never true, so the model has no runs")
                if any(name.endswith("'") for name in variables_of(part)):
                    _add_flow(dynamics.flows, part, place)
                else:
                    others.append(part)
    for name in dynamics.constants:
        if dynamics.flows.setdefault(name, {}):
            raise ZonostlError(f"{name} is declared constant, but its derivative is not zero")
    ranges = Ranges()
    for part in others:
        ranges.narrow(part)
    dynamics.invariants = [part for part in others if not _define(dynamics, part, ranges)]
    dynamics.flows = {name: dynamics.expanded(form) for name, form in dynamics.flows.items()}
    return dynamics


def _solved_for(name: str, relation: Relation) -> Linear:
    pivot = relation.terms[name]
    form = {other: -factor / pivot for other, factor in relation.terms.items() if other != name}
    return form | {ONE: relation.bound / pivot} if relation.bound else form


def _add_flow(flows: dict[str, Linear], condition: Condition, place: str) -> None:
    derivatives = [name for name in variables_of(condition) if name.endswith("'")]
    if not isinstance(condition, Relation) or condition.sign != "==" or len(derivatives) > 1:
        raise ZonostlError(
            f"{place}: {derivatives[0]} must be given by one equation with no other derivative; "
            "for a range of rates, add an input and bound it in the invariant"
        )
    form = _solved_for(derivatives[0], condition)
    if flows.setdefault(derivatives[0][:-1], form) != form:
        raise ZonostlError(f"{place}: {derivatives[0]} has two different equations")


def _define(dynamics: Dynamics, condition: Condition, ranges: Ranges) -> bool:
    """Use an equation to define a variable that has no derivative, if it has one."""
    equation = dynamics.expanded_condition(condition)
    if not isinstance(equation, Relation) or equation.sign != "==" or len(equation.terms) < 2:
        return False
    candidates = [name for name in equation.terms if name not in dynamics.flows]
    if not candidates:
        return False
    output = min(candidates, key=ranges.is_bounded)  # in u == 2*y, a bounded u is the input
    definition = _solved_for(output, equation)
    dynamics.budget.spend(len(dynamics.outputs) // 16)
    for form in dynamics.outputs.values():
        if output in form:
            dynamics.budget.spend(len(definition))
            add_to(form, definition, form.pop(output))
    dynamics.outputs[output] = definition
    return True
