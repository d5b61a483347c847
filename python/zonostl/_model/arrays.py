"""Turn what users pass into finite, read-only float64 arrays that share no memory with it."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zonostl._errors import ZonostlError
from zonostl._model.names import describe_type

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Array: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = "Array | csr_array[np.float64, tuple[int, int]]"

# 512 MB of float64: the most that a sparse matrix may take when it has to be made dense.
MAX_DENSE_ENTRIES = 2**26


def is_sparse(value: object) -> bool:
    """Whether `value` is a SciPy sparse matrix; it cannot be if SciPy was never imported."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


def describe_shape(shape: tuple[int, ...]) -> str:
    if len(shape) >= 2:
        return " x ".join(map(str, shape))
    return f"a list of {shape[0]}" if shape else "a single number"


def check_dense_size(rows: int, columns: int, what: str) -> None:
    if rows * columns > MAX_DENSE_ENTRIES:
        raise ZonostlError(
            f"{what} would be a dense {rows} x {columns} matrix; "
            f"the limit is {MAX_DENSE_ENTRIES:,} entries"
        )


def as_array(value: Any, what: str) -> Array:
    """A dense copy of `value`, of any number of dimensions."""
    if is_sparse(value):
        check_dense_size(value.shape[0], value.shape[-1] if value.ndim == 2 else 1, what)
        value = value.toarray()
    elif hasattr(value, "mask") and np.ma.is_masked(value):
        raise ZonostlError(f"{what} has masked entries")
    try:
        given = np.asarray(value)
    except (ValueError, TypeError):
        raise ZonostlError(f"{what} is ragged: its rows differ in length") from None
    array = _to_float(given, what)
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0])
        raise _not_finite(what, array[index], index)
    return read_only(array)


def as_vector(value: Any, what: str, size: int | None = None) -> Array:
    """A flat copy of a list, row or column; a single number fills `size` entries, or one."""
    return flatten(as_array(value, what), what, size)


def flatten(array: Array, what: str, size: int | None) -> Array:
    """`as_vector` for a result of `as_array`."""
    if array.ndim == 0:
        return read_only(np.full(1 if size is None else size, array))
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise ZonostlError(f"{what} must be a vector, found {describe_shape(array.shape)}")
    if size is not None and array.size != size:
        raise ZonostlError(f"{what} has the wrong length: expected {size}, found {array.size}")
    return array.reshape(-1)


def as_matrix(value: Any, what: str) -> Matrix:
    """Like `as_array`, but a sparse matrix stays sparse, as canonical CSR with int32 indices."""
    if not is_sparse(value) or value.ndim != 2:
        return as_array(value, what)
    from scipy.sparse import coo_array, csr_array

    if max(*value.shape, value.nnz) >= 2**31:
        raise ZonostlError(f"{what} is too large: sizes and nonzeros must stay below 2^31")
    if value.format == "coo":
        # Repeated entries are summed on conversion, which would wrap around in an integer type.
        value = coo_array((_to_float(value.data, what), (value.row, value.col)), shape=value.shape)
    rows = value.tocsr()
    matrix = csr_array(
        (_to_float(rows.data, what), rows.indices.astype(np.int32), rows.indptr.astype(np.int32)),
        shape=rows.shape,
    )
    matrix.sum_duplicates()
    if not matrix.data.all():
        matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        at = int(np.argmin(np.isfinite(matrix.data)))
        row = np.searchsorted(matrix.indptr, at, side="right") - 1
        raise _not_finite(what, matrix.data[at], (row, matrix.indices[at]))
    for part in (matrix.data, matrix.indices, matrix.indptr):
        part.setflags(write=False)
    return matrix


def _to_float(given: NDArray[Any], what: str) -> Array:
    if given.dtype == np.float64:
        return given.copy()
    if given.dtype.kind == "c":
        if given.imag.any():
            raise ZonostlError(f"{what} has complex entries; only real numbers are supported")
        given = given.real
    if given.dtype.kind == "O":
        return np.array([_entry(entry, what) for entry in given.flat]).reshape(given.shape)
    if given.dtype.kind not in "biuf":
        found = "text" if given.dtype.kind in "SUT" else f"values of type {given.dtype}"
        raise ZonostlError(f"{what} must hold numbers, found {found}")
    if given.dtype.itemsize > 8:
        with np.errstate(over="ignore"):  # a long double that overflows is refused as infinite
            return given.astype(np.float64, order="C")
    return given.astype(np.float64, order="C")


def _entry(entry: Any, what: str) -> float:
    if isinstance(entry, complex | np.complexfloating):
        return float(_to_float(np.asarray(entry), what))
    if isinstance(entry, list | tuple | np.ndarray):
        raise ZonostlError(f"{what} is ragged: its rows differ in length")
    try:
        if not isinstance(entry, str | bytes):
            return float(entry)
    except OverflowError:
        raise ZonostlError(f"{what} has an entry too large for double precision") from None
    except (TypeError, ValueError):
        pass
    raise ZonostlError(f"{what} must hold numbers, found {describe_type(entry)}")


def _not_finite(what: str, value: float, index: tuple[Any, ...]) -> ZonostlError:
    labels = ("row", "column") if len(index) == 2 else ("entry",) * len(index)
    place = ", ".join(f"{label} {i + 1}" for label, i in zip(labels, index, strict=True))
    kind = "NaN" if np.isnan(value) else "infinite"
    return ZonostlError(f"{what} is {kind}{place and ' at ' + place}; it must be finite")
