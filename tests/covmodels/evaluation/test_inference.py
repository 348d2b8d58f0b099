import json

import numpy as np
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import minimize
from scipy.stats import binomtest
from statsmodels.stats.sandwich_covariance import S_hac_simple

from covmodels import evaluation
from covmodels.evaluation.confidence_set import _eliminated
from covmodels.evaluation.inference import mean_is_zero, newey_west
from tests.benchmarks import sizes
from tests.real_data import real


def slow_long_run(moments, width):
    share = width / len(moments)
    return S_hac_simple(moments - moments.mean(axis=0), nlags=width - 1) / len(moments) / (1 - share + share**2 / 3)


@pytest.fixture
def pair():
    rng = np.random.default_rng(0)
    forecast = 1e-4 * np.exp(sizes.persistent(rng, 400, 3))
    return forecast, forecast * rng.chisquare(8, forecast.shape) / 8


def test_diebold_mariano_matches_the_forecast_package():
    for case in json.loads(real("reference/diebold_mariano.json").read_text()):
        found = evaluation.diebold_mariano(case["loss_a"], case["loss_b"], case["h"], case["varestimator"])
        assert_allclose(found, [case["statistic"], case["p_value"]], atol=1e-9)


def test_diebold_mariano_without_overlap_is_the_paired_t_test(pair):
    assert_allclose(evaluation.diebold_mariano(*pair), tuple(stats.ttest_rel(*pair)))
    assert evaluation.diebold_mariano(pair[0], pair[0]).p_value.tolist() == [1, 1, 1]


@pytest.mark.parametrize(("variance", "weights"), [("acf", np.ones), ("bartlett", lambda n: 1 - np.arange(n) / n)])
def test_diebold_mariano_with_overlap_matches_statsmodels_variance(pair, variance, weights):
    first, second = pair[0][:, 0], pair[1][:, 1]
    centred = first - second - np.mean(first - second)
    long_run = S_hac_simple(centred, 4, lambda lags: weights(lags + 1)).item() / 400
    expected = np.mean(first - second) / np.sqrt(long_run / 400) * np.sqrt((401 - 10 + 20 / 400) / 400)
    assert evaluation.diebold_mariano(first, second, 5, variance).statistic == pytest.approx(expected)


@pytest.mark.parametrize(("overlap", "width"), [(1, 26), (21, 63)])
def test_the_long_run_covariance_matches_statsmodels(pair, overlap, width):
    assert_allclose(newey_west(pair[0], overlap)[0], slow_long_run(pair[0], width))


def test_mincer_zarnowitz_matches_least_squares_with_errors_under_the_null(pair):
    found, (forecast, realised) = evaluation.mincer_zarnowitz(*pair), (series[:, 1] for series in pair)
    design, errors = sm.add_constant(forecast), realised - forecast
    fit = sm.OLS(realised, design).fit()
    assert_allclose([found.intercept[1], found.slope[1], found.r_squared[1]], [*fit.params, fit.rsquared])
    moments = design * errors[:, None]
    wald = 400 * moments.mean(axis=0) @ np.linalg.solve(slow_long_run(moments, 26), moments.mean(axis=0))
    assert found.unbiased.statistic[1] == pytest.approx(wald)
    scores = (forecast - forecast.mean()) * (errors - errors.mean())
    error = np.sqrt(slow_long_run(scores, 26).item() / 400) / forecast.var()
    assert found.slope_is_one.statistic[1] == pytest.approx((fit.params[1] - 1) / error)


def test_the_differenced_regression_takes_the_previous_forecast_from_both_sides(pair):
    forecast, realised = (series[:, 0] for series in pair)
    expected = stats.linregress(forecast[1:] - forecast[:-1], realised[1:] - forecast[:-1])
    assert_allclose(evaluation.differenced_mincer_zarnowitz(forecast, realised)[:2], [expected[1], expected[0]])


def test_a_constant_forecast_has_no_slope(pair):
    found = evaluation.mincer_zarnowitz(np.full(400, 1.1e-4), pair[1][:, 0])
    assert np.isnan([found.slope, found.unbiased.p_value, found.slope_is_one.p_value]).all()


def test_orthogonality_is_the_minimum_of_the_two_step_criterion(pair):
    own, rival, realised = 1e4 * pair[0][:, 0], 1e4 * pair[0][:, 1], 1e4 * pair[1][:, 0]
    instruments, first = np.column_stack([np.ones(400), own, rival]), np.polyfit(own, realised, 1)

    def moments(line):
        return instruments * (realised - np.polyval(line, own))[:, None]

    weighting = np.linalg.inv(slow_long_run(moments(first), 26))
    least = minimize(lambda line: 400 * moments(line).mean(axis=0) @ weighting @ moments(line).mean(axis=0), first).fun
    assert evaluation.orthogonality(own, rival, realised).statistic == pytest.approx(least, rel=1e-5)
    assert evaluation.orthogonality(own, 2 * own + 1, realised).p_value == 1


@pytest.mark.parametrize("overlap", [1, 5])
def test_a_true_null_is_rejected_at_about_the_nominal_rate(overlap):
    for name, p_values in sizes.element_p_values(np.random.default_rng(7), overlap, 500).items():
        assert 0.01 < np.mean(np.array(p_values) < 0.05) < 0.09, name


def test_a_false_null_is_rejected():
    rng = np.random.default_rng(0)
    forecast, realised, returns = (series[:, 0] for series in sizes.true_forecasts(rng, 1, 1))
    noisy = forecast * np.exp(rng.standard_normal(len(forecast)))
    assert evaluation.mincer_zarnowitz(2 * forecast, realised).unbiased.p_value < 0.01
    assert evaluation.mincer_zarnowitz(noisy, realised).slope_is_one.p_value < 0.05
    assert evaluation.differenced_mincer_zarnowitz(noisy, realised).unbiased.p_value < 0.01
    assert evaluation.orthogonality(noisy, forecast, realised).p_value < 0.05
    assert evaluation.bias_statistic(returns, forecast / 2).p_value < 0.001
    assert evaluation.bias_statistic(returns, forecast * 2).p_value < 0.001
    assert evaluation.value_at_risk_coverage(returns, forecast / 2).p_value < 0.001


@pytest.mark.parametrize(("n", "overlap"), [(1, 1), (30, 21)])
def test_less_than_two_horizons_of_data_give_no_p_value(pair, n, overlap):
    forecast, realised = (series[:n, 0] for series in pair)
    assert np.isnan(mean_is_zero(forecast, overlap).p_value)
    assert np.isnan(evaluation.bias_statistic(np.sqrt(realised), forecast, overlap).p_value)
    assert np.isnan(evaluation.mincer_zarnowitz(forecast, realised, overlap).unbiased.p_value)


def test_calibration_of_a_small_case():
    returns, variances = np.array([-5.0, 1, -4.6, 3]), np.full(4, 4.0)
    assert evaluation.bias_statistic(returns, variances).value == pytest.approx(np.sqrt(56.16 / 16))
    assert_allclose(evaluation.value_at_risk_coverage(returns, variances), [0.25, 1 - 0.99**4])
    assert_allclose(evaluation.value_at_risk_coverage(returns, variances, overlap=2), [0.25, 1])
    with pytest.raises(ValueError, match="finite returns"):
        evaluation.value_at_risk_coverage(returns * np.nan, variances)


def test_the_confidence_set_drops_bad_models_and_treats_twins_alike():
    losses = np.random.default_rng(0).standard_normal((500, 4))
    losses += np.array([1, 0, 0.02, 0.5]) - losses.mean(axis=0)
    losses = losses[:, [0, 1, 2, 3, 1]]
    p_values = evaluation.confidence_set_p_values(losses)
    assert (p_values > 0.1).tolist() == [False, True, True, False, True]
    assert p_values[1] == p_values[4] == 1
    assert_array_equal(evaluation.confidence_set_p_values(1e-12 * losses[:, ::-1])[::-1], p_values)
    with_wild = evaluation.confidence_set_p_values(np.column_stack([losses, 1e12 * (9 + losses[:, 0])]))
    assert (with_wild > 0.1).tolist() == [False, True, True, False, True, False]


def test_the_confidence_set_excludes_nothing_without_evidence():
    losses = np.random.default_rng(0).standard_normal((30, 2)) + np.array([0, 9])
    assert_array_equal(evaluation.confidence_set_p_values(losses, block_size=42), 1)
    assert_array_equal(evaluation.confidence_set_p_values(losses[:, [0, 0]]), 1)
    assert_array_equal(evaluation.confidence_set_p_values(losses[:, :1]), 1)


def test_the_confidence_set_keeps_equal_models_about_nine_times_in_ten():
    least = sizes.confidence_set_p_values(np.random.default_rng(0), 5, 100)["confidence set"]
    assert 0.03 < np.mean(np.array(least) < 0.1) < 0.19


@pytest.mark.parametrize(("n_dates", "block"), [(200, 10), (133, 42)])
def test_the_elimination_equals_archs(n_dates, block):
    losses = np.random.default_rng(block).standard_normal((n_dates, 7)) + np.linspace(0, 0.3, 7)
    search = MCS(losses, 0.1, 300, block, "max", "circular", seed=0)
    search.compute()
    assert_array_equal(_eliminated(losses, block, 300), search.pvalues.sort_index().to_numpy()[:, 0])


@pytest.mark.parametrize(("count", "n_dates", "level"), [(0, 250, 0.99), (9, 250, 0.99), (2, 250, 0.95), (4, 10, 0.5)])
def test_the_coverage_test_equals_scipys(count, n_dates, level):
    found = evaluation.value_at_risk_coverage(np.where(np.arange(n_dates) < count, -9.0, 1), np.ones(n_dates), level)
    assert found.p_value == pytest.approx(binomtest(count, n_dates, 1 - level).pvalue)
