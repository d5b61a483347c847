import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial import ConvexHull

import zonostl as zs

POINT = zs.Zonotope([1, 2], [])
SEGMENT = zs.Zonotope([0, 1], [[1, -2, 0], [1, -2, 0]])


def random_zonotope(seed, dimension=2, count=5):
    rng = np.random.default_rng(seed)
    return zs.Zonotope(rng.normal(size=dimension), rng.normal(size=(dimension, count)))


def corners(z):
    signs = list(itertools.product((-1, 1), repeat=z.generators.shape[1]))
    return z.center + np.array(signs) @ z.generators.T


def directions(dimension):
    return np.random.default_rng(0).normal(size=(40, dimension))


def test_a_point():
    assert POINT.outline().tolist() == [[1, 2]]
    assert POINT.box().lower.tolist() == POINT.box().upper.tolist() == [1, 2]
    assert POINT.support([1, 1]) == pytest.approx(3)
    assert POINT.linear_map([[0, 1]]).center.tolist() == [2]
    assert POINT.convex_hull(POINT).generators.shape == (2, 0)
    assert POINT.convex_hull(zs.Box(3, 3)).outline().tolist() == [[1, 2], [3, 3]]


def test_parallel_and_zero_generators_make_a_segment():
    assert SEGMENT.outline().tolist() == [[-3, -2], [3, 4]]


def test_one_dimension():
    z = zs.Zonotope(1, [2, -1]).minkowski_sum(zs.Box(0, 2)).linear_map(-2)
    assert (z.box().lower[0], z.box().upper[0]) == pytest.approx((-12, 4))


def test_outline_of_a_square_with_generators_along_the_axes():
    square = zs.Zonotope([0, 0], [[-0.5, 0, 0.5], [-0.0, -1, 0]])
    assert square.outline().tolist() == [[-1, -1], [1, -1], [1, 1], [-1, 1]]


@pytest.mark.parametrize("units", [(1, 1), (1e-12, 1e12), (1e12, -1e-12)])
def test_outline_is_the_hull_of_the_corners_in_any_units(units):
    z = random_zonotope(1, count=7)
    outline = z.linear_map(np.diag(units)).outline() / np.abs(units)
    x, y = outline.T
    hull = ConvexHull(corners(z))
    assert len(outline) == len(hull.vertices)
    assert (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == pytest.approx(hull.volume)


def test_support_and_box_are_those_of_the_corners():
    z = random_zonotope(2, 3)
    for direction in directions(3):
        assert z.support(direction) == pytest.approx((corners(z) @ direction).max())
    assert z.box().lower == pytest.approx(corners(z).min(axis=0))
    assert z.box().upper == pytest.approx(corners(z).max(axis=0))


@pytest.mark.parametrize("seed", range(20))
def test_support_and_box_round_outwards(seed):
    z = random_zonotope(seed, 1, 30)
    center, radius = Fraction(z.center[0]), sum(map(Fraction, np.abs(z.generators[0])))
    assert z.box().lower[0] <= center - radius
    assert z.box().upper[0] >= center + radius
    assert z.support([0.1]) >= Fraction(0.1) * (center + radius)


@pytest.mark.parametrize("form", [np.array, csr_array])
def test_map_sum_and_hull_by_their_supports(form):
    a, b = random_zonotope(3, 3), random_zonotope(4, 3, 2)
    matrix = np.random.default_rng(5).normal(size=(3, 3))
    for d in directions(3):
        assert a.linear_map(form(matrix)).support(d) == pytest.approx(a.support(matrix.T @ d))
        assert a.minkowski_sum(b).support(d) == pytest.approx(a.support(d) + b.support(d))
        for hull in (a.convex_hull(b), b.convex_hull(a)):
            assert hull.support(d) >= max(a.support(d), b.support(d)) - 1e-12


def test_hull_with_a_shifted_copy_is_exact():
    a = random_zonotope(6)
    b = a.minkowski_sum(POINT)
    for d in directions(2):
        assert a.convex_hull(b).support(d) == pytest.approx(max(a.support(d), b.support(d)))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: POINT.linear_map(np.eye(3)), "expected 2 columns, found 3 x 3"),
        (lambda: POINT.minkowski_sum(zs.Box([0], [1])), "expected 2, found 1"),
        (lambda: POINT.convex_hull([1, 2]), "found a list"),
        (lambda: POINT.support([1, 2, 3]), "expected 2, found 3"),
        (lambda: POINT.support([1, np.nan]), "NaN"),
        (lambda: random_zonotope(0, 3).outline(), "needs 2 dimensions, found 3"),
    ],
)
def test_bad_operands_are_refused(action, message):
    with pytest.raises(zs.ZonostlError, match=message):
        action()
