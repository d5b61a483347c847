"""Any matrix file, by its extension."""

from pathlib import Path
from typing import Any

from zonostl._errors import ZonostlError
from zonostl._files.access import located, read_bytes
from zonostl._files.documents import brief
from zonostl._files.limits import MAX_BINARY_BYTES, MAX_TEXT_MATRIX_BYTES
from zonostl._files.text import Reading, read_text
from zonostl._io.matrices.binary import Variables, damage_reported
from zonostl._io.matrices.market import parse_market
from zonostl._io.matrices.matlab import mat_variables
from zonostl._io.matrices.numpy_files import npy_variables, npz_variables
from zonostl._io.matrices.table import Expected, parse_table
from zonostl._model.arrays import Matrix, as_matrix

_BINARY = {".mat": mat_variables, ".npy": npy_variables, ".npz": npz_variables}
MATRIX_EXTENSIONS = (*_BINARY, ".mtx", ".mm", ".csv", ".tsv", ".txt", ".dat")


class MatrixFile:
    """The matrices of one file. Call it within `located(path)`."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self._path, self._reading = path, reading
        self._text: str | None = None
        self._variables: Variables = {}
        extension = path.suffix.lower()
        if extension in _BINARY:
            data = read_bytes(path, MAX_BINARY_BYTES)
            with damage_reported():
                self._variables = _BINARY[extension](data)
        elif extension in MATRIX_EXTENSIONS:
            self._text = read_text(path, MAX_TEXT_MATRIX_BYTES, reading)
        else:
            raise ZonostlError(f"a matrix file must end in {', '.join(MATRIX_EXTENSIONS)}")

    @property
    def names(self) -> list[str]:
        """The names of the variables; a file of one unnamed matrix gives ``[""]``."""
        return [""] if self._text is not None else list(self._variables)

    def find(self, wanted: str) -> str:
        """The variable that `wanted` stands for: itself, in lower case, or a struct's field."""
        for spelling in (wanted, wanted.lower()):
            if spelling in self.names:
                return spelling
            fields = [name for name in self.names if name.endswith(f".{spelling}")]
            if len(fields) == 1:
                return fields[0]
        if len(self.names) == 1 and not self._is_other_matrix(self.names[0], wanted):
            return self.names[0]
        raise self._absent(wanted)

    def companion(self, name_of_a: str, wanted: str) -> str | None:
        """The variable that goes with the state matrix: sys.E for sys.A, e for a, Er for Ar."""
        prefix, dot, own = name_of_a.rpartition(".")
        spellings = [wanted, wanted.lower()] if own[:1] == "a" else [wanted]
        suffixes = [own[1:], ""] if own[:1] in "Aa" else [""]
        candidates = (prefix + dot + s + suffix for suffix in suffixes for s in spellings)
        return next((name for name in candidates if name in self.names), None)

    def read(self, name: str, expected: Expected) -> Matrix:
        if name not in self.names:
            raise self._absent(name)
        if self._text is not None:
            return as_matrix(self._parse(self._text, expected), "the matrix")
        with located(f"variable {name}" if name else "its array"), damage_reported():
            return as_matrix(self._variables[name](), "the matrix")

    def _parse(self, text: str, expected: Expected) -> Any:
        if self._path.suffix.lower() in (".mtx", ".mm") or "%matrixmarket" in text[:99].lower():
            return parse_market(text)
        matrix, notes = parse_table(text, expected, self._reading.decimal)
        self._reading.notes.extend(f"{self._path.name}: {note}" for note in notes)
        return matrix

    @staticmethod
    def _is_other_matrix(name: str, wanted: str) -> bool:
        return name in ("A", "B", "C", "D", "E") and name != wanted

    def _absent(self, name: str) -> ZonostlError:
        if self.names == [""]:
            return ZonostlError(f"the file holds one matrix without a name, not {brief(name)}")
        held = ", ".join(self.names[:20]) or "nothing"
        return ZonostlError(f"no single variable is called {brief(name)}; the file holds {held}")
