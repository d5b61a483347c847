"""MATLAB's version 7.3 files, which are HDF5."""

from functools import partial
from io import BytesIO
from typing import Any

import numpy as np

from zonostl._errors import ZonostlError
from zonostl._files.limits import MAX_BINARY_BYTES, check_limit, check_shape
from zonostl._io.matrices.binary import Variables, compressed_columns

NOT_NUMERIC = (
    "the variable is not a numeric matrix; "
    "for an ss object, save the results of [A, B, C, D] = ssdata(sys)"
)
_NUMERIC_CLASSES = ("double", "single", "int", "uint", "logical")


def hdf5_variables(data: bytes) -> Variables:
    try:
        import h5py
    except ImportError:
        raise ZonostlError(
            "reading a MATLAB v7.3 file needs h5py: pip install 'zonostl[hdf5]'"
        ) from None

    def members(group: Any) -> dict[str, Any]:
        # Other kinds of link can lead to other files.
        own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
        return {name: group[name] for name in own if not name.startswith("#")}

    def read(node: Any) -> Any:
        if not _class(node).startswith(_NUMERIC_CLASSES):
            raise ZonostlError(NOT_NUMERIC)
        if isinstance(node, h5py.Group):
            parts = {name: _dataset(part).ravel() for name, part in members(node).items()}
            shape = (int(node.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1)
            none = np.zeros(0)
            return compressed_columns(
                shape, parts["jc"], parts.get("ir", none), parts.get("data", none)
            )
        return np.zeros((0, 0)) if node.attrs.get("MATLAB_empty") else _dataset(node)

    variables: Variables = {}
    for name, node in members(h5py.File(BytesIO(data), "r")).items():
        if _class(node) == "struct" and isinstance(node, h5py.Group):
            variables |= {f"{name}.{key}": partial(read, v) for key, v in members(node).items()}
        else:
            variables[name] = partial(read, node)
    return variables


def _class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class")
    if name is None:
        # Only MATLAB's mark tells that the matrices are stored transposed.
        raise ZonostlError("this HDF5 file is not in MATLAB's layout; write it with save -v7")
    return name.decode() if isinstance(name, bytes) else str(name)


def _dataset(node: Any) -> Any:
    if node.external or node.is_virtual:
        raise ZonostlError("the variable keeps its numbers in another file")
    check_shape(node.shape[::-1], dense=True)
    check_limit(node.nbytes, MAX_BINARY_BYTES, "bytes in a matrix")
    if node.dtype.names == ("real", "imag"):
        parts = node[()].T
        return parts["real"] + 1j * parts["imag"]
    if node.dtype.kind not in "biuf":
        raise ZonostlError(NOT_NUMERIC)
    return np.asarray(node[()]).T
