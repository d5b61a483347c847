"""Problems whose worst margin is exactly 0, each beside a near miss with the opposite verdict."""

import numpy as np
import pytest
from scipy import sparse

import zonostl as zs
from support import build, load_cases
from zonostl import Box, ConstantInput, InputSchedule, LinearSystem, Zonotope

CLOCK = LinearSystem([[0]], offset=[1])
DECAY = LinearSystem([[-1]])
LAG = LinearSystem([[-1]], [1])
INTEGRATOR = LinearSystem([[0]], [1])
CART = LinearSystem([[0, 1], [0, 0]], [0, 1])
SPRING = LinearSystem([[0, 1], [-4, -0.4]], [0, 1])
OVERDAMPED = LinearSystem([[0, 1], [-2, -3]], [0, 1])
TANKS = LinearSystem([[-0.3, 0.7], [0.3, -0.7]])
REST, PUSH, EITHER = Box(0, 0), Box(0, 1), Box(-1, 1)

# For each plant: formulas that hold, and formulas that do not.
PROBLEMS = {
    "clock": (
        (CLOCK, Box(0, 0.25), None),
        [
            "x1 < 0.5 U[0,1] x1 >= 0.5",
            "x1 <= 0.5 U[0,1] x1 >= 0.5",
            "x1 < 0.5 U[0.2,1] x1 >= 0.5",
            "2*x1 < 1 U[0,1] x1 >= 0.5",
            "0 <= x1 < 0.5 U[0,1] x1 >= 0.5",
            "abs(x1) < 0.5 U[0,1] abs(x1) >= 0.5",
            "x1 > 0.5 R[0,1] x1 <= 0.5",
            "x1 >= 0.5 R[0,1] x1 <= 0.5",
            "x1 >= 2 R[0,1] x1 < 2",
            "G[0,1] (x1 < 0.5 U[0,0.6] x1 >= 0.5)",
            "G[0,1] (x1 < 0.5 or x1 >= 0.5)",
            "G[0,1] (x1 > 0.5 -> x1 >= 0.5)",
            "G[0,1] (x1 < 0.3 or 0.3 <= x1 <= 0.6 or x1 > 0.6)",
            "G[0,1] (0 <= x1 <= 0.5 or 0.5 <= x1 <= 2)",
            "G[0,1] (x1 >= 0.5 -> F[0,1] x1 >= 0.5)",
            "G[0,0.4] x1 < 0.5 or F[0,0.4] x1 >= 0.5",
            "G[0,0.4] x1 < 0.5 -> G[0.1,0.3] x1 <= 0.5",
            "G[0,1] x1 >= 0",
            "G[0,1] x1 <= 1.25",
            "F[0,1] x1 <= 0.25",
            "x1 <= 0.25",
        ],
        [
            "x1 <= 0.5 U[0,1] x1 > 0.5",
            "x1 < 0.5 U[0,1] x1 > 0.5",
            "x1 < 0.5 U[0.3,1] x1 >= 0.5",
            "x1 < 0.5 U[0,0.49] x1 >= 0.5",
            "x1 < 0.499 U[0,1] x1 >= 0.5",
            "0 < x1 < 0.5 U[0,1] x1 >= 0.5",
            "x1 >= 0.5 R[0,1] x1 < 0.5",
            "F[0,1] (x1 < 0.5 and x1 >= 0.5)",
            "G[0,1] (x1 < 0.5 or x1 >= 0.501)",
            "G[0,1] (0 < x1 <= 0.5 or 0.5 <= x1 <= 2)",
            "G[0,1] x1 > 0",
            "G[0,1] x1 < 1.25",
            "F[0,1] x1 < 0.25",
            "x1 < 0.25",
        ],
    ),
    "decay": (
        (DECAY, Box(-0.5, 1), None),
        ["G[0,1] x1 <= 1", "G[0,1000] -0.5 <= x1 <= 1", "G[0,1] x1 < 1.000000001"],
        ["G[0,1] x1 < 1", "G[0,1] x1 > -0.5", "G[0,1] x1 <= 0.999999999"],
    ),
    "never zero": (
        (DECAY, Box(1, 2), None),
        ["G[0,100] x1 > 0"],
        ["F[0,100] x1 <= 0", "G[0,100] x1 > 1e-9"],
    ),
    "lag": (
        (LAG, Box(0, 1), PUSH),
        ["G[0,50] 0 <= x1 <= 1", "G[0,1] u1 <= 1", "G[0,1] abs(u1) <= 1", "G[0,1] x1 + u1 <= 2"],
        ["G[0,50] x1 < 1", "G[0,1] u1 < 1", "G[0.5,1] u1 > 0", "G[0,1] x1 + u1 < 2"],
    ),
    "jumping input": (
        (LAG, REST, PUSH),
        ["G[0,1] (u1 < 0.5 or u1 >= 0.5)", "G[0,100] x1 < 1", "F[0,1] u1 >= 0"],
        ["u1 < 0.5 U[0,1] u1 >= 0.5", "G[0,1] (u1 < 0.5 or u1 > 0.5)", "F[0,1] u1 > 0"],
    ),
    "integrator": (
        (INTEGRATOR, REST, EITHER),
        ["G[0,1] abs(x1) <= 1", "G[0,3] x1 <= 3"],
        ["G[0,1] abs(x1) < 1", "G[0,3] x1 <= 2.999999", "G[0,1] x1 >= 0"],
    ),
    "cart from rest": (
        (CART, REST, PUSH),
        ["G[0,1] x1 >= 0", "G[0,2] x1 <= 2", "G[0,5] x2 >= 0"],
        ["G[0,1] x1 > 0", "F[0,1] x1 > 0", "G[0,2] x1 < 2", "G[0.5,1] x1 > 0"],
    ),
    "cart pushed": (
        (CART, REST, Box(0.5, 1)),
        ["G[0,1] x1 >= 0", "G[0,1] (x1 >= 0 and x2 >= 0)"],
        ["G[0,1] x1 > 0", "F[0,1] x1 < 0"],
    ),
    "spring from rest": (
        (SPRING, REST, PUSH),
        ["G[0,1] x1 >= 0", "G[0,1.57] x1 >= 0"],
        ["G[0,1.6] x1 >= 0", "F[0,1] x1 > 0"],
    ),
    "spring under a constant force": (
        (SPRING, REST, ConstantInput(PUSH)),
        ["G[0,10] x1 >= 0", "G[0,10] u1 <= 1"],
        ["G[0,10] x2 >= 0", "G[0,10] u1 < 1", "F[0,0.1] x1 > 0"],
    ),
    "spring released": (
        (SPRING, Box([0.9, 0], [1, 0]), Box(-0.1, 0.1)),
        ["G[0,10] x1 <= 1", "G[0,1] x2 <= 0"],
        ["G[0,10] x1 < 1", "G[0,2] x2 <= 0"],
    ),
    "spring at one point": (
        (SPRING, Box([1, 0], [1, 0]), REST),
        ["G[0,10] x1 <= 1", "x1 >= 1", "x1 >= 1 U[0,1] x1 <= 1"],
        ["G[0,10] x1 < 1", "F[0,10] x1 > 1", "G[0,10] x1 >= 1"],
    ),
    "overdamped": (
        (OVERDAMPED, REST, PUSH),
        ["G[0,10] x1 >= 0"],
        ["G[0,10] x2 >= 0", "G[0,10] x1 >= 1e-9"],
    ),
    "conserved": (
        (TANKS, Box([0, 0.25], [0.5, 0.5]), None),
        ["G[0,20] x1 + x2 <= 1", "G[0,20] x1 + x2 >= 0.25", "G[0,20] x1 >= 0"],
        ["G[0,20] x1 + x2 < 1", "F[0,20] x1 + x2 > 0.25", "G[5,20] x1 + x2 < 1"],
    ),
    "constant state beside a moving one": (
        (LinearSystem([[0, 1, 1], [-4, 0, 0], [0, 0, 0]]), Box(-1, 0.3), None),
        ["G[0,9] x3 <= 0.3", "G[0,9] (x3 <= 0.3 and x1 < 10)"],
        ["G[0,9] x3 < 0.3", "F[3,9] x3 < 0.3"],
    ),
    "zonotope": (
        (LinearSystem([[-2, 1], [-1, -2]]), Zonotope([0.5, 0], [[0.25, 0.25], [0.5, -1]]), None),
        ["G[0,5] x1 <= 1"],
        ["G[0,5] x1 <= 0.999999", "G[0,5] x1 < 1"],
    ),
    "schedule": (
        (LAG, REST, InputSchedule([(0, REST), (1, Box(0, 2)), (2, Box(-1, 1))])),
        ["G[0,2] x1 >= 0", "G[0,1] x1 <= 0", "G[0,3] u1 <= 2", "G[0,0.9] u1 <= 0"],
        ["G[0,2.1] x1 >= 0", "G[0,1] u1 <= 0", "G[0,2] u1 >= 0", "G[0,3] u1 < 2"],
    ),
    "corridor of two boxes": (
        (LinearSystem(np.zeros((2, 2)), offset=[1, 0]), Box(0.1, 0.2), None),
        ["G[0,1.5] (0 <= x1 <= 1 and 0 <= x2 <= 1 or 1 <= x1 <= 2 and -1 <= x2 <= 3)"],
        ["G[0,1.5] (0 <= x1 <= 1 and 0 <= x2 <= 1 or 1 <= x1 <= 2 and 0.15 <= x2 <= 3)"],
    ),
}


def _each():
    for name, (plant, true, false) in PROBLEMS.items():
        for verdict, formulas in (("verified", true), ("falsified", false)):
            for formula in formulas:
                yield pytest.param(*plant, formula, verdict, id=f"{name}: {formula}")


def _verdict(system, initial, inputs, formula):
    return zs.verify(system, formula, initial=initial, inputs=inputs, timeout=20).verdict.value


@pytest.mark.parametrize(("system", "initial", "inputs", "formula", "expected"), list(_each()))
def test_verdict(system, initial, inputs, formula, expected):
    result = zs.verify(system, formula, initial=initial, inputs=inputs, timeout=20)
    assert result.verdict.value == expected
    assert result.certificate.check(system, formula, initial=initial, inputs=inputs)


@pytest.mark.parametrize(
    "case", [case for case in load_cases("small") if case.get("boundary")], ids=lambda c: c["id"]
)
def test_known_case(case):
    assert _verdict(*build(case), case["formula"]) == case["expected"]


def test_temperatures_stay_nonnegative():
    model = zs.models.heat(10)
    plant = (model.system, model.initial, None)
    assert _verdict(*plant, "G[0,40] x556 >= 0") == "verified"
    assert _verdict(*plant, "G[0,40] x556 > 0") == "falsified"


def test_large_sparse_system_that_leaves_its_bound():
    n = 20_000
    system = LinearSystem(sparse.diags_array([-0.5, -2, 1], offsets=[-1, 0, 1], shape=(n, n)))
    assert _verdict(system, EITHER, None, "G[0,1] x100 <= 1") == "verified"
    assert _verdict(system, EITHER, None, "G[0,1] x100 < 1") == "falsified"


def test_badly_scaled_units():
    system = LinearSystem([[0, 1], [-1e8, -1e4]])
    assert _verdict(system, Box([1, 0], [1, 0]), None, "G[0,0.001] x1 <= 1") == "verified"


@pytest.mark.parametrize(
    ("system", "initial", "formula", "wrong"),
    [
        (DECAY, Zonotope([0.1], [0.2]), "G[0,1] x1 <= 0.3", "falsified"),
        (DECAY, Zonotope([0.7], [0.1]), "G[0,1] x1 < 0.8", "verified"),
        (LinearSystem([[0]], offset=[0.1]), REST, "G[0,10] x1 <= 1", "falsified"),
        (LinearSystem([[0]], offset=[0.3]), REST, "G[0,10] x1 < 3", "verified"),
        (LinearSystem([[-0.3]], offset=[0.9]), Box(0, 3), "G[0,1] x1 <= 3", "falsified"),
    ],
)
def test_rounding_of_decimals_decides_nothing(system, initial, formula, wrong):
    """In doubles `wrong` is true, by a margin that the user's decimals do not have."""
    assert zs.verify(system, formula, initial=initial, timeout=0.3).verdict.value != wrong


def test_robustness_is_that_of_the_formula_as_written():
    bracket = zs.robustness(CLOCK, "G[0,1] (x1 < 0.5 or x1 >= 0.5)", initial=REST, tolerance=1e-2)
    assert -1e-2 <= bracket.lower <= 0 <= bracket.upper <= 1e-2
