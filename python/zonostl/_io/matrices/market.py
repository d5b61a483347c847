"""Matrix Market files.

`scipy.io.mmread` skips whatever follows a number on its line, so it reads "2,5" as 2.
"""

from typing import Any

import numpy as np

from zonostl._errors import ZonostlError
from zonostl._files.limits import check_shape
from zonostl._io.matrices.numbers import numbered_lines, parse_number, plain_numbers
from zonostl._model.arrays import Array

_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def parse_market(text: str) -> Any:
    lines = numbered_lines(text)
    layout, field, mirror = _banner(lines[0][1] if lines else "")
    body = [(number, line) for number, line in lines if not line.lstrip().startswith("%")]
    if not body:
        raise ZonostlError("the line with the size of the matrix is missing")
    dense = layout == "array"
    sizes = _numbers(body[:1], 2 if dense else 3)[0]
    if (sizes % 1).any() or (sizes < 0).any():
        raise ZonostlError(f"line {body[0][0]}: sizes must be whole numbers")
    shape = (int(sizes[0]), int(sizes[1]))
    check_shape(shape, dense=dense)
    if mirror and shape[0] != shape[1]:
        raise ZonostlError(f"line {body[0][0]}: a symmetric matrix must be square")
    if not dense:
        count = int(sizes[2])
    else:
        count = shape[0] * (shape[0] + mirror) // 2 if mirror else shape[0] * shape[1]
    if len(body) - 1 != count:
        raise ZonostlError(f"line {body[0][0]} announces {count} entries, found {len(body) - 1}")
    if dense:
        return _dense(_numbers(body[1:], 1).ravel(), shape, mirror)
    return _sparse(body[1:], shape, field == "pattern", mirror)


def _banner(line: str) -> tuple[str, str, int]:
    match line.lower().lstrip("% \t").split():
        case ["matrixmarket", "matrix", _, "complex", _]:
            raise ZonostlError("the matrix has complex entries; only real numbers are supported")
        case [
            "matrixmarket",
            "matrix",
            "array" | "coordinate" as layout,
            "real" | "double" | "integer" | "unsigned-integer" | "pattern" as field,
            symmetry,
        ] if symmetry in _MIRROR_SIGNS:
            return layout, field, _MIRROR_SIGNS[symmetry]
    raise ZonostlError(
        "line 1: expected a header such as '%%MatrixMarket matrix coordinate real general'"
    )


def _numbers(lines: list[tuple[int, str]], width: int) -> Array:
    cells: list[str] = []
    for number, line in lines:
        row = line.split(maxsplit=width)
        if len(row) != width:
            raise ZonostlError(f"line {number}: expected {width} number{'s' * (width > 1)}")
        cells += row
    values = plain_numbers(cells)
    if values is None:
        each = (parse_number(c, lines[i // width][0], i % width + 1) for i, c in enumerate(cells))
        values = np.fromiter(each, np.float64)
    return values.reshape(-1, width)


def _dense(values: Array, shape: tuple[int, int], mirror: int) -> Array:
    if not mirror:
        return values.reshape(shape, order="F")
    upper = np.zeros(shape)  # the lower triangle by columns is the upper one by rows
    upper[np.triu_indices(shape[0], k=int(mirror < 0))] = values
    return upper.T + mirror * np.triu(upper, 1)


def _sparse(
    lines: list[tuple[int, str]], shape: tuple[int, int], pattern: bool, mirror: int
) -> Any:
    from scipy.sparse import coo_array

    table = _numbers(lines, 2 if pattern else 3)
    places = table[:, :2]
    outside = ((places < 1) | (places > shape) | (places % 1 != 0)).any(axis=1)
    if outside.any():
        raise ZonostlError(
            f"line {lines[outside.argmax()][0]}: no such row or column in a "
            f"{shape[0]} x {shape[1]} matrix; counting starts at 1"
        )
    rows, columns = places.T.astype(np.int64) - 1
    values = np.ones(len(table)) if pattern else table[:, 2]
    if mirror:
        if (rows < columns).any() and (rows > columns).any():
            raise ZonostlError("a symmetric matrix must list one triangle only, found both")
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, mirror * values[off])
    return coo_array((values, (rows, columns)), shape=shape)
