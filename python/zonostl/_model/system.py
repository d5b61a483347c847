"""The linear time-invariant system."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from zonostl._errors import ZonostlError
from zonostl._model.arrays import (
    Array,
    Matrix,
    as_array,
    as_matrix,
    as_vector,
    check_dense_size,
    describe_shape,
    is_sparse,
    read_only,
)
from zonostl._model.immutable import Immutable
from zonostl._model.names import (
    NOUNS,
    NUMBERED,
    Kind,
    as_names,
    describe_type,
    listing,
    spellable,
    suggestion,
)


class LinearSystem(Immutable):
    """The continuous-time system ``x' = A x + B u + offset``, ``y = C x + D u``.

    The system keeps read-only float64 copies of its arguments.

    Parameters
    ----------
    A : (n, n) array_like or sparse matrix
    B : (n, m) array_like or sparse matrix, optional
        A flat list is one column. Without it there are no inputs.
    C : (p, n) array_like or sparse matrix, optional
        A flat list is one row. Without it there are no outputs.
    D : (p, m) array_like, optional
        Zero by default.
    offset : (n,) array_like, optional
        Zero by default.
    states, inputs, outputs : sequence of str, optional
        Names for use in formulas. ``x1``, ``u1`` and ``y1``, counting from 1, work as well,
        unless one of the given names takes their place.

    Attributes
    ----------
    A, C : ndarray or scipy.sparse.csr_array
        Sparse if given so.
    B, D, offset : ndarray
    n_states, n_inputs, n_outputs : int
    states, inputs, outputs : tuple of str, or None
    """

    A: Matrix
    B: Array
    C: Matrix
    D: Array
    offset: Array
    n_states: int
    n_inputs: int
    n_outputs: int
    states: tuple[str, ...] | None
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    _variables: dict[str, tuple[Kind, int]]

    def __init__(
        self,
        A: ArrayLike | Any,
        B: ArrayLike | Any | None = None,
        C: ArrayLike | Any | None = None,
        D: ArrayLike | Any | None = None,
        *,
        offset: ArrayLike | None = None,
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
    ) -> None:
        a = _state_matrix(A)
        n = a.shape[0]
        b, c = _input_matrix(B, n), _output_matrix(C, n)
        m, p = b.shape[1], c.shape[0]
        self._set(
            A=a,
            B=b,
            C=c,
            D=_feedthrough(D, p, m),
            offset=read_only(np.zeros(n)) if offset is None else as_vector(offset, "offset", n),
            n_states=n,
            n_inputs=m,
            n_outputs=p,
            states=as_names(states, "x", n),
            inputs=as_names(inputs, "u", m),
            outputs=as_names(outputs, "y", p),
        )
        self._set(_variables=self._index_names())

    def __repr__(self) -> str:
        sizes = ", ".join(f"{noun}s: {self._count(kind)}" for kind, noun in NOUNS.items())
        return f"<LinearSystem, {'sparse' if is_sparse(self.A) else 'dense'}, {sizes}>"

    def _count(self, kind: Kind) -> int:
        return {"x": self.n_states, "u": self.n_inputs, "y": self.n_outputs}[kind]

    def _names(self, kind: Kind) -> tuple[str, ...] | None:
        return {"x": self.states, "u": self.inputs, "y": self.outputs}[kind]

    def _name(self, kind: Kind, index: int) -> str:
        """The name to show for a variable; `index` counts from 0."""
        names = self._names(kind)
        return names[index] if names else f"{kind}{index + 1}"

    def _lookup(self, name: str) -> tuple[Kind, int]:
        """The kind of the variable called `name`, and its index from 0."""
        if name in self._variables:
            return self._variables[name]
        numbered = NUMBERED.fullmatch(name)
        if numbered:
            kind, index = cast(Kind, numbered[1]), int(numbered[2]) - 1
            if 0 <= index < self._count(kind):
                # Among states called x0 to x9, "x10" is a slip and not a name for the last one.
                own = NUMBERED.fullmatch(self._name(kind, index))
                if not own or own[1] != kind or int(own[2]) == index + 1:
                    return kind, index
        raise ZonostlError(f"unknown variable {name!r}{self._hint(name)}")

    def _hint(self, name: str) -> str:
        known = "; ".join(self._describe(kind) for kind in NOUNS if self._count(kind))
        hint = suggestion(name, self._variables)
        near = re.fullmatch(r"([xuy])[_\[]?([0-9]{0,18})\]?", name.lower())
        if near:
            kind, number = cast(Kind, near[1]), int(near[2] or 1)
            if not self._count(kind):
                hint = hint or f": the system has no {NOUNS[kind]}s"
            elif number == 0:
                hint = (
                    f": counting starts at 1, so the first {NOUNS[kind]} is {self._name(kind, 0)}"
                )
            elif number <= self._count(kind) and not hint:
                hint = f"; did you mean {self._name(kind, number - 1)!r}?"
        return f"{hint} ({known})"

    def _describe(self, kind: Kind) -> str:
        count, names = self._count(kind), self._names(kind)
        if names is None and count > 2:
            return f"{NOUNS[kind]}s: {kind}1 to {kind}{count}"
        return f"{NOUNS[kind]}s: {listing([self._name(kind, i) for i in range(count)])}"

    def _index_names(self) -> dict[str, tuple[Kind, int]]:
        variables: dict[str, tuple[Kind, int]] = {}
        for kind in NOUNS:
            for index, name in enumerate(self._names(kind) or ()):
                first = variables.setdefault(name, (kind, index))
                if first != (kind, index) and not (kind == "y" and self._measures(index, *first)):
                    raise ZonostlError(
                        f"the name {name!r} is used twice: for {NOUNS[first[0]]} {first[1] + 1} "
                        f"and for {NOUNS[kind]} {index + 1}"
                    )
        return variables

    def _measures(self, output: int, kind: Kind, index: int) -> bool:
        """Whether an output is exactly one state or input, and so may share its name."""
        if kind == "y":
            return False
        row = np.concatenate([as_vector(self.C[[output]], "C"), self.D[output]])
        position = index if kind == "x" else self.n_states + index
        return bool(row[position] == 1 and np.count_nonzero(row) == 1)


def as_system(system: object) -> LinearSystem:
    """Accept a `LinearSystem`, or a continuous `StateSpace` of python-control or scipy.signal."""
    if isinstance(system, LinearSystem):
        return system
    name = type(system).__name__
    step = getattr(system, "dt", None)  # None or 0 marks continuous time in both libraries
    if step is not None and step != 0:
        raise ZonostlError(
            f"the {name} is a discrete-time system (dt = {step}); "
            "only continuous-time systems can be verified"
        )
    if not all(hasattr(system, matrix) for matrix in "ABCD"):
        fix = "convert it to state space first" if hasattr(system, "dt") else "use LinearSystem(A)"
        if hasattr(system, "system"):
            fix = "pass its .system"
        found = describe_type(system)
        raise ZonostlError(f"expected a LinearSystem or a StateSpace, found {found}; {fix}")
    matrices = [getattr(system, matrix) for matrix in "ABCD"]
    if not hasattr(system, "state_labels"):
        return LinearSystem(*matrices)
    names = {
        f"{noun}s": spellable(getattr(system, f"{noun}_labels"), getattr(system, f"n{noun}s"))
        for noun in NOUNS.values()
    }
    return LinearSystem(*matrices, offset=None, **names)


def _state_matrix(value: Any) -> Matrix:
    a = as_matrix(value, "A")
    if a.ndim < 2 and a.size == 1:
        return a.reshape((1, 1))
    if 0 in a.shape:
        raise ZonostlError("A is empty: a system needs at least one state")
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise ZonostlError(f"A must be square, found {describe_shape(a.shape)}")
    return a


def _input_matrix(value: Any, n: int) -> Array:
    if value is None or (b := as_array(value, "B")).size == 0:
        return read_only(np.zeros((n, 0)))
    if b.ndim < 2 and n in (1, b.size):
        return b.reshape(n, -1)
    if b.ndim != 2 or b.shape[0] != n:
        raise ZonostlError(
            f"B needs one row for each state: expected {n} rows, found {describe_shape(b.shape)}"
        )
    return b


def _output_matrix(value: Any, n: int) -> Matrix:
    if value is None or 0 in (c := as_matrix(value, "C")).shape:
        return read_only(np.zeros((0, n)))
    if c.ndim < 2 and n in (1, c.size):
        return c.reshape((-1, n))
    if c.ndim != 2 or c.shape[1] != n:
        raise ZonostlError(
            f"C needs one column for each state: expected {n} columns, "
            f"found {describe_shape(c.shape)}"
        )
    return c


def _feedthrough(value: Any, p: int, m: int) -> Array:
    # A lone 0 is the usual shorthand for no feedthrough, whatever the sizes.
    if value is None or ((d := as_array(value, "D")).size <= 1 and not d.any()):
        check_dense_size(p, m, "D")
        return read_only(np.zeros((p, m)))
    if d.ndim < 2 and 1 in (p, m) and d.size == p * m:
        return d.reshape(p, m)
    if d.shape != (p, m):
        raise ZonostlError(
            f"D needs one row for each row of C and one column for each column of B: "
            f"expected {p} x {m}, found {describe_shape(d.shape)}"
        )
    return d
