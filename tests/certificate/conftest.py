import json
from functools import cache

import pytest

import support
import zonostl as zs


class Solved:
    """A case of tests/cases, with its certificate as a document that a test may damage."""

    def __init__(self, name, path):
        case, self.system, self.sets, certificate = _solve(name)
        self.formula, self.path, self.certificate = case["formula"], path, certificate
        certificate.save(path)
        self.document = json.loads(path.read_text())

    def load(self):
        self.path.write_text(json.dumps(self.document))
        return zs.Certificate.load(self.path)

    def check(self, formula=None, **changes):
        system = changes.pop("system", self.system)
        return self.load().check(system, formula or self.formula, **self.sets | changes)


@cache
def _cases():
    suites = ("small", "robot", "random", "paper", "hard")
    return {case["id"]: case for suite in suites for case in support.load_cases(suite)}


@cache
def _solve(name):
    case = _cases()[name]
    system, initial, inputs = support.build(case)
    sets = {"initial": initial, "inputs": inputs}
    result = zs.verify(system, case["formula"], **sets)
    assert result.verdict == case["expected"]
    return case, system, sets, result.certificate


@pytest.fixture
def solved(tmp_path):
    return lambda name: Solved(name, tmp_path / "certificate.json")


@pytest.fixture
def cases():
    return _cases()
