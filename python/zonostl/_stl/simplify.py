"""Rewrite a formula into one with the same truth at every time, on every trajectory."""

from zonostl._stl.normal import FALSE, TRUE, Atom, Junction, Normal, Until, Window, join


def simplify(formula: Normal) -> Normal:
    match formula:
        case Atom():
            return formula
        case Junction(every, parts):
            return join(every, [simplify(part) for part in parts])
        case Window(every, start, end, body):
            body = simplify(body)
            return body if body in (TRUE, FALSE) else Window(every, start, end, body)
        case Until(every, start, end, left, right):
            return Until(every, start, end, simplify(left), simplify(right))
