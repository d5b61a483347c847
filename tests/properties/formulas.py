"""Random formulas, and rewrites that keep their meaning."""

from dataclasses import replace

from properties.logic import Compare, Node, negation

OPERATORS = ("G", "F", "U", "R", "X", "and", "or", "->", "not")
_SHARES = (0.25, 0.2, 0.1, 0.08, 0.05, 0.11, 0.11, 0.06, 0.04)


def pick(rng, choices, shares=None):
    return choices[rng.choice(len(choices), p=shares)]


def random_formula(rng, depth, compare, time, operator=None):
    """`compare()` draws a predicate and `time()` a duration in ticks."""
    if depth == 0:
        return compare() if rng.random() < 0.98 else Node(pick(rng, ("true", "false")))
    operator = operator or pick(rng, OPERATORS, _SHARES)
    depths = [depth - 1]
    if operator in ("U", "R", "and", "or", "->"):
        depths.insert(int(rng.integers(2)), int(rng.integers(depth)))
    parts = tuple(random_formula(rng, own, compare, time) for own in depths)
    if operator not in "XFGUR":
        return Node(operator, parts)
    start = time() if rng.random() < 0.5 or operator == "X" else 0
    length = 0 if operator == "X" or rng.random() < 0.08 else time()
    return Node(operator, parts, start, start + length)


def rewritten(rng, formula):
    """An equivalent formula with the same horizon."""
    if isinstance(formula, Compare):
        flipped = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}[formula.relation]
        return pick(rng, (formula, negation(replace(formula, relation=flipped))))
    node = replace(formula, parts=tuple(rewritten(rng, part) for part in formula.parts))
    return pick(rng, [node, *_equivalents(node)])


def _equivalents(node):
    name, parts, a, b = node.operator, node.parts, node.start, node.end
    duals = {"and": "or", "or": "and", "F": "G", "G": "F", "U": "R", "R": "U", "X": "X"}
    if name in duals:
        yield negation(Node(duals[name], tuple(map(negation, parts)), a, b))
    if name in ("and", "or"):
        yield Node(name, parts[::-1])
    if name == "->":
        yield Node("or", (negation(parts[0]), parts[1]))
    if name == "X":
        yield Node("G", parts, a, a)
    middle = (a + b) // 2
    if name in "FGUR":
        halves = (replace(node, end=middle), replace(node, start=middle))
        yield Node("or" if name in "FU" else "and", halves)
    if name in "FG":
        yield Node("X", (Node(name, parts, 0, b - a),), a, a)
        yield Node(name, (Node(name, parts, a, middle),), 0, b - middle)
        other, constant = ("U", "true") if name == "F" else ("R", "false")
        yield Node(other, (Node(constant), *parts), a, b)
