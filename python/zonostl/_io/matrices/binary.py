"""What the readers of binary matrix files share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zonostl._errors import ZonostlError
from zonostl._files.limits import check_shape

# A file's matrices by name, each read on demand. A file of one matrix calls it "".
Variables: TypeAlias = dict[str, Callable[[], Any]]


@contextmanager
def damage_reported() -> Iterator[None]:
    """Decoders raise all kinds of exceptions on bytes that they did not expect."""
    try:
        yield
    except (ZonostlError, MemoryError):
        raise
    except Exception as error:
        raise ZonostlError(
            f"the file is damaged, or not in the format of its extension ({str(error)[:200]})"
        ) from None


def compressed_columns(
    shape: tuple[int, int], starts: NDArray[Any], rows: NDArray[Any], values: NDArray[Any]
) -> Any:
    """A sparse matrix from MATLAB's three arrays, which may have room to spare at the end."""
    from scipy.sparse import csc_array

    check_shape(shape, dense=False)
    count = int(starts[-1])
    parts = (values[:count], rows[:count].astype(np.int64), starts.astype(np.int64))
    return checked_indices(csc_array(parts, shape=shape))


def checked_indices(matrix: Any) -> Any:
    """SciPy's compiled routines trust a matrix's indices, and crash on wrong ones."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():  # SciPy skips this when there are no entries
            raise ValueError("the index pointers decrease")
    return matrix
