"""The sets against SciPy's exponential, for inputs that switch inside steps."""

from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from scipy.linalg import expm

import zonostl as zs

PARTS = 12  # of a step
OSCILLATOR = zs.LinearSystem([[0, 1], [-4, -0.4]], [0, 1])
START = zs.Box([0.9, -0.1], [1.1, 0.1])
REST = zs.Box(0, 0)


def transition(system, length):
    """(Φ, Γ) with x⁺ = Φ x + Γ (u, 1)."""
    n, m = system.B.shape
    whole = np.zeros((n + m + 1, n + m + 1))
    a = system.A.toarray() if hasattr(system.A, "toarray") else system.A
    whole[:n] = np.column_stack([a, system.B, system.offset])
    moved = expm(whole * length)
    return moved[:n, :n], moved[:n, n:]


def worst_cases(sets):
    """Yields (step, part, state, factors), both affine in α and the input on each part of a step.

    Column 0 is the constant, so the 1-norm of a row is its worst case over all of those inputs.
    """
    system, initial = sets.system, sets.initial_set()
    phi, gamma = transition(system, float(sets.step) / PARTS)
    fixed = sets.point(0).n_factors
    kernels, own = (sets.n_factors - fixed) // sets.steps, initial.generators.shape[1]
    state = np.zeros((system.n_states, 1 + fixed + sets.steps * PARTS * kernels))
    state[:, : 1 + own] = np.column_stack([initial.center, initial.generators])
    means = np.kron(np.kron(np.eye(sets.steps), np.full(PARTS, 1 / PARTS)), np.eye(kernels))
    factors = np.zeros((sets.n_factors, state.shape[1]))
    factors[:fixed, 1 : 1 + fixed], factors[fixed:, 1 + fixed :] = np.eye(fixed), means
    for i in range(sets.steps):
        for part in range(PARTS):
            yield i, part, state, factors
            state = phi @ state
            state[:, 0] += gamma[:, -1]
            if system.n_inputs:
                values = sets.input_set(i)
                first = 1 + fixed + (i * PARTS + part) * kernels if kernels else 1 + own
                state[:, 0] += gamma[:, :-1] @ values.center
                pushed = gamma[:, :-1] @ values.generators
                state[:, first : first + pushed.shape[1]] += pushed
        yield i, PARTS, state, factors


def block(zonotope, name):
    return zonotope.generators[:, zonotope.blocks.get(name, slice(0))]


def miss(zonotope, state, factors, tau=0):
    """The worst distance of the state from what the set predicts, and the set's allowance."""
    count = zonotope.n_factors
    generators = zonotope.generators[:, :count]
    if "drift" in zonotope.blocks:
        generators = generators + tau * block(zonotope, "drift")
    residual = state - generators @ factors[:count]
    residual[:, 0] -= zonotope.center + tau * block(zonotope, "time").sum(axis=1)
    return np.abs(residual).sum(axis=1), block(zonotope, "error").sum(axis=1)


def check_enclosure(sets):
    """Returns how much of the error box is used, at points and on steps."""
    at_points, on_steps = sets.point_bounds(), sets.interval_bounds()
    used = np.zeros(2)
    for i, part, state, factors in worst_cases(sets):
        noise = 1e-11 * np.abs(state).sum(axis=1)  # of the reference
        radius = np.abs(state[:, 1:]).sum(axis=1)
        checks = [(1, sets.interval(i), on_steps, i)]
        if part in (0, PARTS):
            checks.append((0, sets.point(i + part // PARTS), at_points, i + part // PARTS))
        for kind, zonotope, (lower, upper), row in checks:
            distance, allowed = miss(zonotope, state, factors, 2 * part / PARTS - 1)
            assert (distance <= allowed + noise).all(), (kind, i, part)
            assert (lower[row] <= state[:, 0] - radius + noise).all(), (kind, i, part)
            assert (upper[row] >= state[:, 0] + radius - noise).all(), (kind, i, part)
            used[kind] = max(used[kind], (distance / (allowed + noise)).max())
    return used


def random_problem(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 5), rng.integers(1, 3)
    a = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.8) - rng.random() * np.eye(n)
    a *= rng.choice([0.3, 1, 3])
    system = zs.LinearSystem(
        a, rng.normal(size=(n, m)), rng.normal(size=(2, n)), rng.normal(size=(2, m)),
        offset=rng.normal(size=n),
    )  # fmt: skip

    def some_set(size):
        center = rng.normal(size=size)
        if rng.random() < 0.5:
            return zs.Zonotope(center, rng.normal(size=(size, rng.integers(3))))
        return zs.Box(center, center + rng.random(size) * (rng.random(size) < 0.7))

    schedule = zs.InputSchedule([(start, some_set(m)) for start in (0, 0.5, 0.625, 0.75, 1.375)])
    inputs = [some_set(m), zs.ConstantInput(some_set(m)), schedule][seed % 3]
    return system, {"initial": some_set(n), "inputs": inputs, "horizon": 2}


@pytest.mark.parametrize("steps", [1, 4, 16])
@pytest.mark.parametrize("seed", range(18))
def test_worst_cases_of_random_systems_are_enclosed(seed, steps):
    system, problem = random_problem(seed)
    check_enclosure(zs.reach(system, **problem, steps=steps))


@pytest.mark.parametrize("seed", range(12))
def test_simulated_outputs_stay_in_the_sets(seed):
    """With feedthrough, and inputs drawn from the user's sets, whose changes are off the grid."""
    system, problem = random_problem(seed)
    sets = zs.reach(system, **problem, steps=4, outputs=["y1", "y2"])
    rng = np.random.default_rng(seed)
    inputs = problem["inputs"]
    pieces = getattr(inputs, "pieces", [(0, getattr(inputs, "set", inputs))])

    def corner(values):
        if isinstance(values, zs.Box):
            return np.where(rng.random(values.dimension) < 0.5, values.lower, values.upper)
        return values.center + values.generators @ rng.choice([-1, 1], values.generators.shape[1])

    phi, gamma = transition(system, 0.5 / PARTS)
    directions = rng.normal(size=(6, 2))
    supports = [
        [[each(i).support(d) for d in directions] for i in range(4)]
        for each in (sets.point, sets.interval)
    ]
    bounds = sets.point_bounds(), sets.interval_bounds()
    for _ in range(10):
        x, u = corner(problem["initial"]), corner(pieces[0][1])
        for tick in range(4 * PARTS):
            i, part = divmod(tick, PARTS)
            if not isinstance(inputs, zs.ConstantInput):
                u = corner([v for start, v in pieces if start <= Fraction(tick, 2 * PARTS)][-1])
            y = system.C @ x + system.D @ u
            for kind in range(part > 0, 2):
                assert (directions @ y <= np.array(supports[kind][i]) + 1e-10).all()
                assert (bounds[kind][0][i] - 1e-10 <= y).all()
                assert (y <= bounds[kind][1][i] + 1e-10).all()
            x = phi @ x + gamma @ np.append(u, 1)


def test_one_trajectory_lies_in_the_enclosure_given_by_its_factors():
    sets = zs.reach(OSCILLATOR, initial=START, inputs=zs.Box(-0.1, 0.1), horizon=2, step=0.1)
    chosen = None
    for i, part, state, factors in worst_cases(sets):
        if chosen is None:
            chosen = np.append(1, np.random.default_rng(0).choice([-1, 1], state.shape[1] - 1))
        alpha, x = np.clip(factors @ chosen, -1, 1), state @ chosen
        tube = sets.interval(i).given(alpha)
        time, error = tube.generators[:, 0], tube.generators[:, 1:].sum(axis=1)
        assert (np.abs(x - tube.center - (2 * part / PARTS - 1) * time) <= error).all()
        assert error.max() < 0.04
        if part == 0:
            box = sets.point(i).given(alpha).box()
            assert (box.lower <= x).all()
            assert (x <= box.upper).all()
            assert (box.upper - box.lower).max() < 0.03


@pytest.mark.parametrize("steps", [1, 3, 40])
def test_steps_that_span_many_periods_stay_bounded(steps):
    system = zs.LinearSystem([[0, 9], [-9, 0]], [0, 1])
    sets = zs.reach(system, initial=START, inputs=zs.Box(-0.01, 0.01), horizon=23, steps=steps)
    check_enclosure(sets)
    assert sets.interval_bounds()[1].max() < 4


@pytest.mark.parametrize("rate", [1e3, 1e8])
def test_a_fast_mode_needs_no_short_step(rate):
    system = zs.LinearSystem([[-rate, 0], [1, -1]], [rate, 0])
    sets = zs.reach(system, initial=REST, inputs=zs.Box(-1, 1), horizon=2, steps=4)
    # Both kernels are positive, so u = 1 is the worst case.
    slow = 1 - rate / (rate - 1) * np.exp(-2)
    upper = sets.point_bounds()[1][-1]
    assert (upper >= [1, slow]).all()
    assert upper == pytest.approx([1, slow], rel=0.02)


def test_the_beam():
    model = zs.models.beam(10)
    problem = {"initial": model.initial, "inputs": model.inputs}
    check_enclosure(zs.reach(model.system, **problem, horizon=0.002, steps=8))
    model = zs.models.beam(100)
    for inputs, peak in [(zs.ConstantInput(model.inputs), 71.603), (model.inputs, 73.781)]:
        sets = zs.reach(model.system, initial=model.initial, inputs=inputs, horizon=0.01, step=2e-6)
        assert peak - 1e-3 < sets.interval_bounds("x170")[1].max() < peak + 0.2


def test_the_heat_cube_forwards_and_backwards():
    model = zs.models.heat(5)
    problem = {"initial": model.initial, "horizon": 40, "steps": 600}
    full = zs.reach(model.system, **problem)
    centre = zs.reach(model.system, **problem, outputs="x63")
    for sets in (full, centre):
        assert 0.10369885 - 1e-8 < sets.interval_bounds("x63")[1].max() < 0.10369885 + 1e-4
    forwards, backwards = full.point(300, "x63"), centre.point(300)
    assert forwards.generators == pytest.approx(backwards.generators, abs=1e-9)


def test_the_errors_shrink_with_the_step():
    def errors(steps, inputs):
        sets = zs.reach(OSCILLATOR, initial=START, inputs=inputs, horizon=2, steps=steps)
        return np.array([block(each(-1), "error").max() for each in (sets.point, sets.interval)])

    varying, constant = zs.Box(-0.1, 0.1), zs.ConstantInput(zs.Box(-0.1, 0.1))
    assert (errors(400, varying) < errors(40, varying) / 9).all()
    assert errors(400, constant)[0] < 1e-11
    assert errors(400, constant)[1] < errors(40, constant)[1] / 70


def test_bounds_converge_to_the_exact_range():
    # x'' = -x + u from rest: x(t) ranges over ±∫|sin|, which is 2 + (1 + cos 4) at t = 4.
    system = zs.LinearSystem([[0, 1], [-1, 0]], [0, 1])
    for steps, tolerance in [(10, 1e-2), (1000, 1e-4)]:
        sets = zs.reach(system, initial=REST, inputs=zs.Box(-1, 1), horizon=4, steps=steps)
        for upper in (sets.point_bounds("x1")[1][-1], sets.interval_bounds("x1")[1][-1]):
            assert 0 <= upper - (3 + np.cos(4)) < 5 * tolerance
        assert 0 <= sets.point(-1).box().upper[0] - (3 + np.cos(4)) < 4 / steps


def test_a_change_of_input_off_the_grid_converges():
    inputs = zs.InputSchedule([(0, zs.Box(1, 1)), (Fraction(1, 3), zs.Box(-1, -1))])
    for steps in (1, 10, 1000):
        sets = zs.reach(zs.LinearSystem(0, 1), initial=REST, inputs=inputs, horizon=1, steps=steps)
        lower, upper = sets.point_bounds(0)
        assert lower[-1] <= -1 / 3 <= upper[-1] <= lower[-1] + 4.001 / steps


# In each case below one term is all of the error, and a trajectory uses most of it.


def test_hold_error_is_needed():
    system = zs.LinearSystem([[0, 1], [0, 0]], [0, 1])
    sets = zs.reach(system, initial=REST, inputs=zs.Box(-1, 1), horizon=2, steps=2)
    assert check_enclosure(sets)[0] > 0.99


def test_chord_error_is_needed():
    for steps in (1, 100):
        sets = zs.reach(
            OSCILLATOR, initial=zs.Box([1, 0], [1, 0]), inputs=REST, horizon=1, steps=steps
        )
        assert check_enclosure(sets)[1] > 0.8


def test_swing_is_needed():
    # x' = u: with mean 0 the trajectory starts and ends at 0, yet reaches 1/2.
    sets = zs.reach(zs.LinearSystem(0, 1), initial=REST, inputs=zs.Box(-1, 1), horizon=1, steps=1)
    assert check_enclosure(sets)[1] > 0.99
    assert sets.interval(0).given(0).box().upper[0] == pytest.approx(0.5, rel=1e-5)


def test_bend_is_needed():
    # The centre falls linearly while the spread rises and levels off, so the top is inside a step.
    system = zs.LinearSystem([[-4, 0], [0, 0]], [4, 0], offset=[0, -1])
    sets = zs.reach(
        system, initial=REST, inputs=zs.Box(-1, 1), horizon=1, steps=1, outputs=[[1, 1]]
    )
    assert sets.interval_bounds(0)[1][0] >= 0.75 - np.log(4) / 4


@pytest.mark.parametrize("rate", [-30, -1, 3])
def test_truncation_and_rounding_errors_are_needed(rate):
    sets = zs.reach(zs.LinearSystem(rate), initial=zs.Box(1, 1), horizon=1, steps=10)
    lower, upper = sets.point_bounds(0)
    for i in range(1, 11):
        exact = sum(Fraction(rate * i, 10) ** k / factorial(k) for k in range(160))
        box = sets.point(i).box()
        assert max(lower[i], box.lower[0]) < exact < min(upper[i], box.upper[0])
    assert (upper - lower).max() < 1e-10


def test_rounding_of_the_forcing_and_the_feedthrough_is_covered():
    # 0.1 * 3 - 0.30000000000000004 rounds to 0 or to half of its true value.
    near = 0.1 * 3
    exact = Fraction(0.1) * 3 - Fraction(near)
    system = zs.LinearSystem(0, [[0.1, -near]], [[1], [0]], [[0, 0], [0.1, -near]])
    inputs = zs.Box([3, 1], [3, 1])
    sets = zs.reach(system, initial=REST, inputs=inputs, horizon=1, steps=1, outputs=["y1", "y2"])
    for lower, upper in zip(*(ends[-1] for ends in sets.point_bounds()), strict=True):
        assert lower <= exact <= upper
