"""Problems past a limit end in unknown, with the reason."""

import sys

import pytest

import zonostl as zs
from faults.stubborn import output, python

CAPPED = """
import resource
from scipy.sparse import eye_array
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
{}
for answer in (zs.verify, zs.robustness):
    print(answer(system, formula, initial=initial, inputs=inputs, timeout=None).reason)
assert verify_known(KNOWN[1][0])
"""

TOO_LARGE = {
    "propagation": """
system, formula, inputs = zs.LinearSystem([[0, 1], [-1, 0]]), "X[1e7] x1 < 1e9", None
initial = zs.Zonotope([0, 0], np.random.default_rng(0).normal(size=(2, 100_000)))
""",
    "grid": """
n = 200_000
system, initial, inputs = zs.LinearSystem(-eye_array(n)), zs.Box(np.zeros(n), 1), None
formula = "G[0,1] (" + " or ".join(f"x{i} > 0.5" for i in range(1, 40)) + ")"
""",
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.parametrize("name", TOO_LARGE)
def test_the_memory_limit_holds_under_a_cap_of_2_gb(name):
    reasons = output(python(CAPPED.format(TOO_LARGE[name]))).splitlines()
    assert len(reasons) == 2
    assert all("memory limit" in reason for reason in reasons)


def test_the_limit_on_steps_ends_the_refinement(monkeypatch):
    monkeypatch.setattr("zonostl._verify.round.MOST_STEPS", 2000)
    # The circle passes through a square so small that only a far finer grid could show it.
    formula = "F[0,2] (abs(x1) < 1e-7 and abs(x2 + 1) < 1e-7)"
    system = zs.LinearSystem([[0, 1], [-1, 0]])
    result = zs.verify(system, formula, initial=zs.Box([1, 0], [1, 0]), timeout=None)
    assert result.verdict is zs.Verdict.UNKNOWN
    assert f"limit was reached at {result.statistics.steps:,} steps" in result.reason


@pytest.mark.parametrize(
    ("rate", "size", "formula"),
    [
        (1000, 2, "G[0,10] F[9,10] x1 > 0.5"),
        (1, 2, "X[800] x1 > 0.5"),
        (1, 1e308, "X[1] x1 > 0.5"),
        (1e308, 2, "X[1] x1 > 0.5"),
    ],
)
def test_overflow_gives_unknown(rate, size, formula):
    system, initial = zs.LinearSystem([[rate]]), zs.Box([1], [size])
    for own in (formula, f"not {formula}"):
        result = zs.verify(system, own, initial=initial)
        assert result.verdict is zs.Verdict.UNKNOWN
        assert "overflow" in result.reason
    assert "overflow" in zs.robustness(system, formula, initial=initial).reason
    with pytest.raises(zs.ZonostlError, match="overflow"):
        zs.monitor(zs.simulate(system, [size], 800), formula)
