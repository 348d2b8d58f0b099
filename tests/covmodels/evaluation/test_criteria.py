import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import minimize
from scipy.signal import fftconvolve, periodogram

from covmodels import evaluation
from covmodels.evaluation.inference import mean_is_zero
from tests.benchmarks import sizes


def matrices(seed, count=6, n_assets=4, degrees=8):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((count, degrees, n_assets)) + rng.standard_normal((count, degrees, 1))
    rows *= np.linspace(0.01, 0.03, n_assets)
    return rows.swapaxes(1, 2) @ rows / degrees


def least_risky(covariance, row, lowest=None):
    """By scipy, the weights with row @ weights = 1."""
    n, scaled = len(row), covariance / covariance.trace()
    constraint = {"type": "eq", "fun": lambda w: row @ w - 1}
    options = {"bounds": [(lowest, None)] * n, "constraints": constraint, "tol": 1e-15, "jac": lambda w: 2 * scaled @ w}
    return minimize(lambda w: w @ scaled @ w, np.ones(n) / n, **options).x


FORECASTS, REALISED, ONES = matrices(0), matrices(1), np.ones(4)


def test_qlike_is_the_normal_likelihood():
    returns = np.array([0.01, -0.02, 0.03, 0.0])
    expected = [-2 * stats.multivariate_normal.logpdf(returns, cov=h) / 4 - np.log(2 * np.pi) for h in FORECASTS]
    assert_allclose(evaluation.qlike(FORECASTS, np.outer(returns, returns)), expected)
    assert_allclose(evaluation.qlike(21 * FORECASTS, 21 * np.outer(returns, returns), 21), expected)


def test_qlike_refuses_an_indefinite_forecast():
    with pytest.raises(np.linalg.LinAlgError):
        evaluation.qlike(np.diag([1.0, -1, -1]), np.eye(3))


def test_squared_errors_of_matrices():
    assert_allclose(evaluation.mse(FORECASTS, REALISED), np.linalg.norm(FORECASTS - REALISED, axis=(1, 2)) ** 2 / 16)
    total = sum((FORECASTS[:, i, j] - REALISED[:, i, j]) ** 2 for i in range(4) for j in range(i + 1))
    assert evaluation.msfe(FORECASTS, REALISED) == pytest.approx(total.mean())


def test_portfolios_match_scipy():
    expected = np.array([[1, 0, 0, 0], [0.5, 1, -0.2, 2]])
    for t, matrix in enumerate(FORECASTS):
        weights = least_risky(matrix, ONES)
        assert_allclose(evaluation.min_variance_weights(FORECASTS)[t], weights, atol=1e-5)
        assert_allclose(evaluation.min_variance(FORECASTS, REALISED)[t], weights @ REALISED[t] @ weights, rtol=1e-4)
        assert_allclose(evaluation.long_only_weights(matrix), least_risky(matrix, ONES, 0), atol=1e-5)
        slow = [least_risky(matrix, row) for row in expected]
        assert_allclose(evaluation.target_return_weights(FORECASTS, expected)[t], slow, atol=1e-5)


@pytest.mark.parametrize("degrees", [1, 5, 21])
def test_long_only_weights_of_singular_matrices(degrees):
    for matrix in matrices(2, 10, 30, degrees):
        weights, slow = evaluation.long_only_weights(matrix), least_risky(matrix, np.ones(30), 0)
        assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
        assert weights @ matrix @ weights <= slow @ matrix @ slow + 1e-11


def test_an_asset_that_stood_still_is_the_least_risky_portfolio():
    assert_array_equal(evaluation.long_only_weights(np.diag([1.0, 0, 2])), [0, 1, 0])


def test_tracking_errors_match_a_slow_loop():
    gaps, misses = [], []
    for forecast, realised in zip(FORECASTS, REALISED, strict=True):
        chosen, best = least_risky(forecast, ONES, 0), least_risky(realised, ONES, 0)
        risk = np.sqrt(chosen @ realised @ chosen)
        gaps.append(risk - np.sqrt(best @ realised @ best))
        misses.append(min(0.018 / np.sqrt(chosen @ forecast @ chosen), 1.5) * risk - 0.018)
    assert_allclose(evaluation.mste_min_variance(FORECASTS, REALISED), np.mean(np.square(gaps)), rtol=1e-4)
    assert_allclose(
        evaluation.mste_volatility_target(FORECASTS, REALISED, 0.018), np.mean(np.square(misses)), rtol=1e-4
    )


def test_element_criteria_of_a_small_case():
    forecast, realised = np.array([1.0, 2, -1, 4]), np.array([2.0, 2, 1, 2])
    assert evaluation.rmse(forecast, realised) == 1.5
    assert evaluation.mae(forecast, realised) == 1.25
    assert evaluation.hmse(forecast, realised) == 5.25 / 4
    assert evaluation.sign_hits(forecast, realised) == 0.75
    assert evaluation.direction_hits(forecast, realised, np.array([1.5, 1, 0, 3])) == 0.25
    assert np.isnan(evaluation.direction_hits(forecast, realised, np.array([np.nan, 1, 0, 3])))


def test_ranks_and_wins_by_element():
    rng = np.random.default_rng(0)
    realised = rng.standard_normal((300, 2))
    forecasts = realised[:, None] + rng.standard_normal((300, 3, 2)) * [[1, 4], [2, 1], [4, 2]]
    assert_array_equal(evaluation.rmse_ranks(forecasts, realised), [[1, 3], [2, 1], [3, 2]])
    assert_array_equal(
        evaluation.diebold_mariano_wins(forecasts, realised).sum(axis=2), [[0, 1, 1], [1, 0, 2], [1, 0, 0]]
    )


def test_elements_are_grouped_by_pair_of_classes():
    elements = evaluation.upper_triangle(np.array([[1.0, 2, 3], [2, 4, 6], [3, 6, 8]]))
    assert_array_equal(elements, [1, 2, 3, 4, 6, 8])
    means = evaluation.by_class_pair(elements + np.eye(6)[3], ["equity", "bond", "equity"])
    assert means == {("bond", "bond"): 5, ("bond", "equity"): 4, ("equity", "equity"): 4}


def test_rebalancing_matches_a_ledger():
    rng = np.random.default_rng(0)
    weights, returns = rng.dirichlet(ONES, 20), 0.05 * rng.standard_normal((20, 4))
    holdings, wealth = weights[0], [1.0]
    for target, period in zip(weights, returns, strict=True):
        cost = 0.003 * np.abs(wealth[-1] * target - holdings).sum()
        holdings = (wealth[-1] - cost) * target * (1 + period)
        wealth.append(holdings.sum())
    found, net = evaluation.rebalanced(weights, returns, risk_free=0.001), np.diff(wealth) / wealth[:-1]
    assert_allclose(found.net, net)
    assert_allclose(found.net + found.costs, np.diag(weights @ returns.T))
    assert found.sharpe_ratio == pytest.approx((net.mean() - 0.001) / net.std(ddof=1))


def test_the_priors_favour_the_angle_of_the_mean_returns():
    assert_allclose(evaluation.angle_returns()[[0, 5, 10]], [[0, 1], [0.5**0.5] * 2, [1, 0]], atol=1e-12)
    returns = evaluation.angle_returns()[3] + np.random.default_rng(0).standard_normal((6300, 2))
    priors = evaluation.angle_priors(returns)
    assert priors.argmax() == 3 and priors.sum() == pytest.approx(1)
    assert_allclose(evaluation.angle_priors(returns[:50]), np.full(11, 1 / 11))


def test_engle_colacito_matches_a_slow_loop_and_favours_the_truth():
    truth, wrong, expected = matrices(0, 600, 2), matrices(1, 600, 2), evaluation.angle_returns()
    returns = np.linalg.cholesky(truth) @ np.random.default_rng(2).standard_normal((600, 2, 1))
    realised, mu = returns @ returns.swapaxes(1, 2), expected[4]
    found = evaluation.engle_colacito_tests(truth, wrong, realised, expected)
    plain, weighted = [], []
    for first, second, outcome in zip(truth, wrong, returns[..., 0], strict=True):
        a, b = np.linalg.solve(first, mu), np.linalg.solve(second, mu)
        plain.append((a @ outcome / (a @ mu)) ** 2 - (b @ outcome / (b @ mu)) ** 2)
        weighted.append(plain[-1] * np.sqrt((a @ mu) * (b @ mu)))
    assert found.single.statistic[4] == pytest.approx(mean_is_zero(np.array(plain), 1).statistic)
    assert found.weighted_single.statistic[4] == pytest.approx(mean_is_zero(np.array(weighted), 1).statistic)
    for verdict in (found.joint, found.weighted_joint):
        assert verdict.statistic < 0 and verdict.p_value < 0.05
    assert evaluation.engle_colacito_tests(truth, truth, realised, expected).joint.p_value == 1


def test_engle_colacito_seldom_rejects_a_true_null():
    for name, p_values in sizes.portfolio_p_values(np.random.default_rng(0), 5, 100).items():
        assert np.mean(p_values < 0.05) < 0.12, name


@pytest.mark.parametrize("estimate", [evaluation.geweke_porter_hudak, evaluation.moulines_soulier])
@pytest.mark.parametrize("d", [0, 0.35])
def test_long_memory_is_recovered_with_its_standard_error(estimate, d):
    lags = np.arange(1, 4096)
    weights = np.append(1, np.cumprod((lags - 1 + d) / lags))[:, None]
    found = estimate(fftconvolve(np.random.default_rng(0).standard_normal((4096, 200)), weights, axes=0)[2048:4096])
    assert found.d.mean() == pytest.approx(d, abs=0.03)
    assert found.d.std() == pytest.approx(found.standard_error, rel=0.2)


def test_geweke_porter_hudak_is_a_regression_on_the_periodogram():
    series = np.random.default_rng(0).standard_normal(900)
    frequencies, power = (values[1:31] for values in periodogram(series))
    slope = stats.linregress(np.log(4 * np.sin(np.pi * frequencies) ** 2), np.log(power)).slope
    assert evaluation.geweke_porter_hudak(series).d == pytest.approx(-slope)
