import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm
from scipy.optimize import minimize

from covmodels.combination.convex import Evidence, convex_weights, outliers
from covmodels.combination.inverse_mse import inverse_mse
from covmodels.simplex import minimise_on_simplex

NAMES = ("a", "b", "c", "d", "e")
TRUTH = 1e-4 * (0.5 + 0.5 * np.eye(4))
AGES = np.arange(199, -1, -1.0) * 5


def wishart(rng, degrees):
    rows = rng.standard_normal((degrees, 4)) @ np.linalg.cholesky(TRUTH).T
    return rows.T @ rows / degrees


def history(degrees=(30, 40, 60, 100, 200)):
    """Members that scatter about the truth, the less the more degrees they have; and outcomes, with a crash."""
    rng = np.random.default_rng(0)
    forecasts = np.array([[wishart(rng, d) for d in degrees] for _ in AGES])
    outcomes = np.array([wishart(rng, 5) for _ in AGES])
    outcomes[150] *= 50
    return forecasts, outcomes


def weights_of(forecasts, outcomes, tonight=None):
    evidence = [Evidence.of(NAMES, members, outcome) for members, outcome in zip(forecasts, outcomes, strict=True)]
    return convex_weights(NAMES, np.array([TRUTH] * 5) if tonight is None else tonight, evidence, AGES[: len(evidence)])


def on_simplex(loss, n):
    constraint = {"type": "eq", "fun": lambda w: w.sum() - 1}
    return minimize(loss, np.full(n, 1 / n), bounds=[(0, 1)] * n, constraints=constraint, tol=1e-14).x


def test_the_weights_minimise_the_decayed_whitened_squared_error():
    forecasts, outcomes = history()
    errors, shares = [], 0.5 ** (AGES / 250) / np.sum(0.5 ** (AGES / 250))
    for members, outcome, share in zip(forecasts, outcomes, shares, strict=True):
        root = np.linalg.inv(sqrtm(members.mean(axis=0)))
        damping = max(1, np.trace(root @ outcome @ root) / 8)
        errors.append([root @ (member - outcome) @ root * np.sqrt(share / damping / 4) for member in members])
    errors = np.swapaxes(errors, 0, 1)
    best = on_simplex(lambda w: np.sum(np.tensordot(w, errors, 1) ** 2) + 0.03 * np.sum((w - 0.2) ** 2), 5)
    assert_allclose(weights_of(forecasts, outcomes), 0.9 * best + 0.02, atol=1e-5)


def test_the_weights_are_equal_until_five_forecasts_have_matured():
    forecasts, outcomes = history()
    assert_allclose(weights_of(forecasts[:4], outcomes[:4]), 0.2)
    assert np.ptp(weights_of(forecasts[:5], outcomes[:5])) > 0.01


def test_the_units_of_an_asset_play_no_part():
    (forecasts, outcomes), square = history(), np.outer([1, 100, 1e-3, 5], [1, 100, 1e-3, 5])
    assert_allclose(weights_of(forecasts * square, outcomes * square), weights_of(forecasts, outcomes), atol=1e-8)


def test_a_noisy_member_keeps_little_more_than_its_reserve():
    forecasts, _ = history((4, 100, 100, 100, 100))
    assert weights_of(forecasts, [TRUTH] * len(AGES))[0] < 0.06


@pytest.mark.parametrize("factor", [4, 0.25, 1e6])
def test_a_member_that_goes_wild_loses_its_weight_at_once_and_spoils_no_evidence(factor):
    forecasts, outcomes = history()
    tonight = np.array([TRUTH] * 4 + [factor * TRUTH])
    assert outliers(tonight).tolist() == [False] * 4 + [True]
    before = weights_of(forecasts, outcomes, tonight)
    forecasts[-20:, 4] *= factor
    after = weights_of(forecasts, outcomes, tonight)
    assert before[4] == after[4] == 0
    assert after.sum() == pytest.approx(1)
    assert_allclose(after, before, atol=0.03)


@pytest.mark.parametrize("factor", [4, 1e3, 1e6])
def test_a_member_that_was_wild_does_not_upset_the_weights_when_it_returns(factor):
    forecasts, outcomes = history()
    expected = weights_of(forecasts, outcomes, np.array([TRUTH] * 4 + [9 * TRUTH]))
    forecasts[-40:, 4] *= factor
    assert_allclose(weights_of(forecasts, outcomes), expected, atol=0.06)


def test_two_members_that_go_wild_together_lose_their_weight_with_the_evidence():
    forecasts, outcomes = history()
    forecasts[-40:, 3:] *= 4
    assert weights_of(forecasts, outcomes, forecasts[-1])[3:].sum() < 0.05


def test_a_member_missing_from_the_past_counts_as_the_average_of_the_others():
    forecasts, outcomes = history()
    forecasts[:120, 4] = forecasts[:120, :4].mean(axis=1)
    present = [4] * 120 + [5] * 80
    evidence = [Evidence.of(NAMES[:n], f[:n], y) for n, f, y in zip(present, forecasts, outcomes, strict=True)]
    found = convex_weights(NAMES, np.array([TRUTH] * 5), evidence, AGES)
    assert_allclose(found, weights_of(forecasts, outcomes), atol=1e-8)


def test_tonights_members_are_matched_by_name():
    forecasts, outcomes = history()
    evidence = [Evidence.of(NAMES, f, y) for f, y in zip(forecasts, outcomes, strict=True)]

    def weights(*names):
        return convex_weights(names, np.array([TRUTH] * len(names)), evidence, AGES)

    assert_allclose(weights("e", "a"), weights("a", "e")[::-1])
    assert weights("e", "a")[0] > 0.6
    assert_allclose(weights("a"), 1)
    assert_allclose(weights("new", "newer"), 0.5)


def test_inverse_mse_weights_each_element():
    forecasts = np.array([[[1, 0.1], [0.1, 2]], [[5, 0.4], [0.4, 4]]])
    mixed, by_element = inverse_mse(forecasts, np.array([[[1, 2], [2, 0]], [[3, 1], [1, 0]]]))
    assert by_element
    assert_allclose(mixed, [[2, 0.3], [0.3, 3]])


def test_inverse_mse_stays_positive_definite_where_the_printed_rule_does_not():
    rng, failures = np.random.default_rng(0), 0
    for _ in range(200):
        forecasts, errors = np.array([wishart(rng, 5) for _ in range(3)]), np.exp(rng.standard_normal((3, 4, 4)))
        errors *= errors.swapaxes(1, 2)
        failures += np.linalg.eigvalsh(np.average(forecasts, axis=0, weights=1 / errors))[0] < 0
        assert np.linalg.eigvalsh(inverse_mse(forecasts, errors)[0])[0] > 0
    assert failures > 10


@pytest.mark.parametrize("seed", range(5))
def test_the_simplex_solver_matches_scipy(seed):
    rng = np.random.default_rng(seed)
    rows, linear = rng.standard_normal((9, 6)), 3 * rng.standard_normal(6)
    expected = on_simplex(lambda w: np.sum((rows @ w) ** 2) / 2 - linear @ w, 6)
    assert_allclose(minimise_on_simplex(rows.T @ rows, linear), expected, atol=1e-5)
