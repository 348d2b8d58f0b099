import daqp
import numpy as np
import pytest

from covmodels.optimiser import Region, best_of, maximise
from covmodels.optimiser.quasi_newton import minimise

TRIANGLE = Region.of([(0, 1), (0, 1)], ([1, 1], 1))
START = np.array([0.1, 0.1])


def hill(top):
    return lambda x: (-50 * np.sum((x - top) ** 2), -100 * (x - top), 100 * np.eye(2))


@pytest.mark.parametrize(
    ("top", "expected"),
    [([0.2, 0.5], [0.2, 0.5]), ([-1, 0.5], [0, 0.5]), ([0.9, 0.7], [0.6, 0.4]), ([3, -1], [1, 0])],
)
def test_an_optimum_inside_on_an_edge_or_in_a_corner_is_certified(top, expected):
    best = maximise(hill(np.array(top)), START, TRIANGLE)
    assert best.certified
    np.testing.assert_allclose(best.point, expected, atol=1e-6)


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: (0.0, np.ones(2), np.eye(2)),
        lambda x: (np.nan, np.zeros(2), np.eye(2)),
        lambda x: (0.0, np.full(2, np.nan), np.eye(2)),
        lambda x: (0.0, np.ones(2), np.full((2, 2), np.nan)),
    ],
    ids=["no progress", "no value", "no gradient", "no information"],
)
def test_a_stuck_climb_is_not_certified(objective):
    assert not maximise(objective, START, TRIANGLE).certified


def test_further_starts_are_tried_until_one_is_certified():
    def holed(x):
        return hill(np.array([0.3, 0.4]))(x) if x[0] > 0.2 else (-np.inf, np.zeros(2), np.eye(2))

    best = best_of(holed, [START, np.array([0.5, 0.1])], TRIANGLE)
    assert best.certified
    np.testing.assert_allclose(best.point, [0.3, 0.4], atol=1e-6)


def test_the_higher_of_two_peaks_wins():
    def peaks(x):
        value, gradient, information = hill(np.array([0.7, 0.1]) if x[0] > 0.4 else START)(x)
        return value + (x[0] > 0.4), gradient, information

    assert best_of(peaks, [START, np.array([0.6, 0.2])], TRIANGLE, at_least=2).value == pytest.approx(1)


def test_quasi_newton_certifies_by_the_gradient():
    assert minimise(lambda x: (x @ x, 2 * x), START, 100).certified
    assert not minimise(lambda x: (0.0, np.ones(2)), START, 100).certified
    assert not minimise(lambda x: (np.nan, np.zeros(2)), START, 100).certified


@pytest.mark.parametrize("seed", range(20))
def test_a_quadratic_with_many_walls_ends_where_another_solver_does(seed):
    random = np.random.default_rng(seed)
    root, top, rows = random.normal(size=(6, 5)), random.normal(0, 2, 5), random.normal(size=(3, 5))
    curvature, region = root.T @ root, Region.of([(-1, 1)] * 5, *((row, 0.5) for row in rows))
    best = maximise(
        lambda x: (-(x - top) @ curvature @ (x - top) / 2, curvature @ (top - x), curvature), np.zeros(5), region
    )
    most, least = np.append(np.ones(5), [0.5] * 3), np.append(-np.ones(5), [-1e30] * 3)
    assert best.certified
    np.testing.assert_allclose(best.point, daqp.solve(curvature, -curvature @ top, rows, most, least)[0], atol=1e-4)
