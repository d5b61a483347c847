import itertools
import tracemalloc

import numpy as np
import pytest
from scipy.linalg import expm

import zonostl as zs


@pytest.mark.parametrize("s", [1, 2, 5])
def test_heat_exchanges_between_face_neighbours(s):
    dx = 1 / (s + 1)
    rate = 0.01 / dx**2
    cells = [(i, j, k) for k, j, i in itertools.product(range(s), repeat=3)]
    a = rate * (abs(np.array(cells)[:, None] - cells).sum(axis=2) == 1)
    loss = [rate * (1 - 1 / (1 + 0.5 * dx)) * (i == s - 1) for i, _, _ in cells]
    a -= np.diag(a.sum(axis=1) + loss)
    np.testing.assert_allclose(zs.models.heat(s).system.A.toarray(), a, rtol=1e-14)


def test_heat_reaches_its_published_peak():
    model = zs.models.heat(5)
    step, state, peak = expm(0.02 * model.system.A.toarray()), model.initial.upper, 0
    for _ in range(2000):
        state = step @ state
        peak = max(peak, state[62])
    assert peak == pytest.approx(0.10369885, abs=1e-7)


def test_heat_stays_sparse_while_it_is_built():
    zs.models.heat(2)  # imports do not count
    tracemalloc.start()
    model = zs.models.heat(30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400 * 30**3
    assert np.count_nonzero(model.initial.upper) == 13 * 7 * 4


@pytest.mark.parametrize("n", [1, 2, 3, 20])
def test_beam_is_the_first_order_form(n):
    mass = 7.3e-4 * 200 / n * np.diag([*[1] * (n - 1), 0.5])
    stiffness = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    stiffness[-1, -1] = 1
    stiffness *= 30e6 * n / 200
    inverse = np.linalg.inv(mass)
    lower = -inverse @ np.hstack([stiffness, 1e-6 * (stiffness + mass)])
    system = zs.models.beam(n).system
    expected = np.vstack([np.eye(n, 2 * n, k=n), lower])
    np.testing.assert_allclose(system.A.toarray(), expected, rtol=1e-14)
    np.testing.assert_allclose(system.B[:, 0], [*[0] * n, *inverse[-1]])


@pytest.mark.parametrize("size", [0, -1, 2.5, "5", True, 10**9])
@pytest.mark.parametrize("family", [zs.models.heat, zs.models.beam])
def test_bad_sizes_are_refused(family, size):
    with pytest.raises(zs.ZonostlError, match="whole number from 1"):
        family(size)
