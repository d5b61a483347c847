"""MATLAB's .mat files.

Versions 5 to 7 are decoded here: `scipy.io.loadmat` can crash the interpreter on a damaged file,
and inflates variables without bound.
"""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zonostl._errors import ZonostlError
from zonostl._files.limits import MAX_BINARY_BYTES, check_limit, check_shape
from zonostl._io.matrices.binary import Variables, compressed_columns
from zonostl._io.matrices.matlab_hdf5 import NOT_NUMERIC, hdf5_variables

_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_COMPRESSED = 15
_STRUCT, _SPARSE, _DENSE, _OPAQUE = 2, 5, range(6, 16), 17
_LOGICAL, _COMPLEX = 0x200, 0x800
_HEADER_BYTES = 128
_HDF5_MARK = b"\x89HDF"


def mat_variables(data: bytes) -> Variables:
    """The variables of a file; the fields of a struct are called ``name.field``."""
    if _HDF5_MARK in (data[:4], data[512:516]):
        return hdf5_variables(data)
    if 0 in data[:4]:
        return _version_4_variables(data)
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise ZonostlError("this is not a binary MATLAB file; write it with save -v7")
    return _Version5(order).variables(memoryview(data)[_HEADER_BYTES:])


def _version_4_variables(data: bytes) -> Variables:
    from scipy.io import loadmat, whosmat

    stream: Any = BytesIO(data)

    def read(name: str, shape: tuple[int, ...], kind: str) -> Any:
        check_shape(shape, dense=kind != "sparse")
        return loadmat(stream, variable_names=[name])[name]

    return {entry[0]: partial(read, *entry) for entry in whosmat(stream)}


class _Version5:
    """A file is a sequence of tagged elements; a variable is an element that holds more of them."""

    def __init__(self, order: str) -> None:
        self._order = order
        self._inflated = 0

    def variables(self, body: memoryview) -> Variables:
        variables: Variables = {}
        for tag, content in self._elements(body):
            # Only the start is inflated here, since most variables are never asked for.
            start = (
                zlib.decompressobj().decompress(content, 1024)[8:] if tag == _COMPRESSED else b""
            )
            flags, shape, name, _ = self._open(memoryview(start) or content)
            if flags & 0xFF == _STRUCT and shape == (1, 1):
                variables |= self._fields(name, self._unpacked(tag, content))
            elif name:
                variables[name] = partial(self._matrix, tag, content)
        return variables

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            tag, size = struct.unpack_from(self._order + "II", data, at)
            if tag >> 16:  # up to four bytes are packed into the tag itself
                yield tag & 0xFFFF, data[at + 4 : at + 4 + min(tag >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError("it ends in the middle of a variable")
            yield tag, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if tag == _COMPRESSED else -size % 8)

    def _unpacked(self, tag: int, content: memoryview) -> memoryview:
        if tag != _COMPRESSED:
            return content
        _, size = struct.unpack(self._order + "II", zlib.decompressobj().decompress(content, 8))
        self._inflated += size
        check_limit(self._inflated, MAX_BINARY_BYTES, "bytes of compressed variables")
        inflater = zlib.decompressobj()
        data = inflater.decompress(content, size + 16)
        if not inflater.eof:  # the checksum is compared at the end
            raise ValueError("a compressed variable has the wrong length")
        return memoryview(data)[8 : 8 + size]

    def _open(
        self, variable: memoryview
    ) -> tuple[int, tuple[int, ...], str, Iterator[tuple[int, memoryview]]]:
        """A variable's flags, shape and name, and the elements that follow them."""
        parts = self._elements(variable)
        flags = int(self._numbers(*next(parts))[0])
        shape = () if flags & 0xFF == _OPAQUE else self._numbers(*next(parts))[:32].tolist()
        return flags, tuple(shape), bytes(next(parts)[1]).decode("latin-1"), parts

    def _fields(self, name: str, variable: memoryview) -> Variables:
        *_, parts = self._open(variable)
        width = int(self._numbers(*next(parts))[0])
        names = bytes(next(parts)[1]).decode("latin-1")
        fields = (names[at : at + width].partition("\0")[0] for at in range(0, len(names), width))
        return {
            f"{name}.{field}": partial(self._matrix, *part)
            for field, part in zip(fields, parts, strict=True)
        }

    def _matrix(self, tag: int, content: memoryview) -> Any:
        if not content:
            return np.zeros((0, 0))
        flags, shape, _, parts = self._open(self._unpacked(tag, content))
        if flags & 0xFF == _SPARSE:
            rows, starts = self._numbers(*next(parts)), self._numbers(*next(parts))
            values = np.ones(len(rows)) if flags & _LOGICAL else self._values(flags, parts)
            height, width = shape
            return compressed_columns((height, width), starts, rows, values)
        if flags & 0xFF not in _DENSE:
            raise ZonostlError(NOT_NUMERIC)
        check_shape(shape, dense=True)
        return self._values(flags, parts).reshape(shape, order="F")

    def _values(self, flags: int, parts: Iterator[tuple[int, memoryview]]) -> NDArray[Any]:
        real = self._numbers(*next(parts))
        if flags & _COMPLEX and self._numbers(*next(parts)).any():
            raise ZonostlError("the matrix has complex entries; only real numbers are supported")
        return real

    def _numbers(self, tag: int, content: memoryview) -> NDArray[Any]:
        stored = np.frombuffer(content, self._order + _NUMBER_TYPES[tag])
        return stored.astype(stored.dtype.newbyteorder("="), copy=False)
