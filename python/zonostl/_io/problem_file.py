"""Our own problem file, once parsed from TOML or JSON."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from zonostl._errors import ZonostlError
from zonostl._files.access import located
from zonostl._files.documents import as_table, brief, check_keys
from zonostl._files.text import Reading
from zonostl._io.bare import stored_descriptor
from zonostl._io.descriptor import without_descriptor
from zonostl._io.matrices.table import Expected
from zonostl._io.model_file import complete, read_model
from zonostl._io.set_tables import Supplied
from zonostl._io.values import Values, time_value
from zonostl._model.arrays import as_matrix
from zonostl._model.problem import Problem
from zonostl._model.system import LinearSystem

VERSION = 1
_KEYS = ("version", "system", "initial", "inputs", "specs", "invariant", "end_time", "notes")
_NAME_KEYS = ("states", "inputs", "outputs")


def read_problem(
    document: Mapping[str, Any], path: Path, reading: Reading, supplied: Supplied
) -> Problem:
    version = document.get("version", VERSION)
    if isinstance(version, str):
        raise ZonostlError(f"write version = {VERSION} without quotes, found {brief(version)}")
    if version != VERSION or isinstance(version, bool):
        raise ZonostlError(
            f"the file has version {brief(version)}; this zonostl reads version {VERSION}"
        )
    check_keys(document, _KEYS, required=["system"])
    values = Values(path.parent, reading)
    supplied = supplied.or_else(document.get("initial"), document.get("inputs"), values)
    value = document["system"]
    table = {"file": value} if isinstance(value, str) else as_table(value, "[system]")
    if "file" in table:
        with located("[system]"):
            check_keys(table, ("file", "config"))
            model = values.path(table["file"])
            config = values.path(table["config"]) if "config" in table else None
        with located(model):
            problem = read_model(model, config, reading, supplied)
    else:
        with located("[system]"):
            system = _system(table, values, _input_count(table, document.get("inputs")))
        problem = complete(Problem(system), supplied)

    own = {key: document[key] for key in ("specs", "invariant", "notes") if key in document}
    if "end_time" in document:
        own["end_time"] = time_value(document["end_time"], "end_time")
    return replace(problem, **own)


def _system(table: Mapping[str, Any], values: Values, n_inputs: int | None) -> LinearSystem:
    check_keys(table, (*"ABCDE", "offset", *_NAME_KEYS, "file"), required=["A"])
    names = {key: _names(table.get(key), key) for key in _NAME_KEYS}
    values.names = tuple(filter(None, names.values()))
    a = as_matrix(values.matrix(table, "A", Expected(square=True)), "A")
    n = a.shape[0] if a.ndim else 1
    system = LinearSystem(
        a,
        values.matrix(table, "B", Expected(rows=n, columns=n_inputs)),
        values.matrix(table, "C", Expected(columns=n)),
        values.matrix(table, "D", Expected(columns=n_inputs)),
        offset=values.matrix(table, "offset", Expected(length=n)),
        **names,
    )
    descriptor = values.matrix(table, "E", Expected(square=True))
    if source := values.source(table, "A"):
        path, file, name = source
        with located(path):
            stored = stored_descriptor(file, name)
            if descriptor is None and stored is not None:
                return without_descriptor(system, stored, values.reading.notes)
    if descriptor is None:
        return system
    return without_descriptor(system, descriptor, values.reading.notes)


def _names(value: Any, key: str) -> Any:
    names = [value] if isinstance(value, str) else value
    if names is None:
        return None
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ZonostlError(f"{key} must be a list of names in quotes")
    return [name.strip() for name in names]


def _input_count(system: Mapping[str, Any], inputs: Any) -> int | None:
    """The number of inputs, where the file shows it without B."""
    first = inputs[0] if isinstance(inputs, list) and inputs else inputs
    bounds = first if isinstance(first, Mapping) else {}
    lists = (system.get("inputs"), *map(bounds.get, ("lower", "upper", "center")))
    return next((len(entries) for entries in lists if isinstance(entries, list)), None)
