"""The files that hold a model but none of our specs: SpaceEx, and bare matrices."""

from dataclasses import replace
from pathlib import Path

from zonostl._errors import ZonostlError
from zonostl._files.text import Reading
from zonostl._io.bare import read_bare_system
from zonostl._io.matrices.source import MATRIX_EXTENSIONS
from zonostl._io.set_tables import Supplied
from zonostl._model.problem import Problem

SPACEEX_EXTENSIONS = (".xml", ".cfg")
MODEL_EXTENSIONS = (*SPACEEX_EXTENSIONS, *MATRIX_EXTENSIONS)


def read_model(path: Path, config: Path | None, reading: Reading, supplied: Supplied) -> Problem:
    extension = path.suffix.lower()
    if config and extension != ".xml":
        raise ZonostlError("config goes only with a SpaceEx .xml file")
    if extension in SPACEEX_EXTENSIONS:
        from zonostl._io.spaceex.reader import read_spaceex

        return read_spaceex(path, config, reading, supplied)
    if extension not in MATRIX_EXTENSIONS:
        raise ZonostlError(f"a model file must end in {', '.join(MODEL_EXTENSIONS)}")
    return complete(Problem(read_bare_system(path, reading)), supplied)


def complete(problem: Problem, supplied: Supplied) -> Problem:
    """Put the supplied sets in place of the problem's own."""
    return replace(
        problem,
        initial=supplied.initial(problem.system) if supplied.initial else problem.initial,
        inputs=supplied.inputs(problem.system, False) if supplied.inputs else problem.inputs,
    )
