"""A system from a matrix file alone."""

from __future__ import annotations

from pathlib import Path

from zonostl._errors import ZonostlError
from zonostl._files.text import Reading
from zonostl._io.descriptor import without_descriptor
from zonostl._io.matrices.source import MatrixFile
from zonostl._io.matrices.table import Expected
from zonostl._model.arrays import Matrix, as_array
from zonostl._model.system import LinearSystem


def read_bare_system(path: Path, reading: Reading) -> LinearSystem:
    """The variables A, B, C, D, E and offset of a file, or its only matrix as A."""
    file = MatrixFile(path, reading)
    a = file.find("A")
    names = {"A": a} | {
        key: name for key in ("B", "C", "D", "offset") if (name := file.companion(a, key))
    }
    parts = {key: file.read(name, Expected(square=key == "A")) for key, name in names.items()}
    system = LinearSystem(*map(parts.get, "ABCD"), offset=parts.get("offset"))  # type: ignore[arg-type]
    used = {*names.values(), *(file.companion(a, key) for key in ("E", "Ts"))}
    if unused := [name for name in file.names if name not in used]:
        reading.notes.append(f"variables not used: {', '.join(unused[:20])}")
    descriptor = stored_descriptor(file, a)
    return system if descriptor is None else without_descriptor(system, descriptor, reading.notes)


def stored_descriptor(file: MatrixFile, name_of_a: str) -> Matrix | None:
    """The E saved beside A, if any. Refuses an A saved beside a sample time."""
    name = file.companion(name_of_a, "Ts")
    if name and (step := as_array(file.read(name, Expected()), name)).any():
        raise ZonostlError(
            f"the file holds a discrete-time system ({name} = {step.flat[0]:g}); only "
            f"continuous-time systems can be verified, so remove {name} if it means something else"
        )
    name = file.companion(name_of_a, "E")
    return file.read(name, Expected()) if name else None
