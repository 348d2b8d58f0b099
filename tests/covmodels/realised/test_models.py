import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls
from scipy.signal import lfilter

import covmodels
from covmodels.arrays import canonical_order, to_correlation
from covmodels.fitting import with_average_as_market
from covmodels.models.one_factor import one_factor_covariance
from covmodels.realised.arma import fit_arma
from tests.covmodels.realised.simulated import TRUTH, gap, realised_days

every_model = pytest.mark.parametrize("name", ["realised_average", "cholesky_arma", "factor_arma", "har_drd"])
RETURNS, REALISED = realised_days(0)


def forecast(name, horizon, returns=RETURNS, realised=REALISED):
    fitted = covmodels.fit(name, returns, realised=realised)
    matrix = fitted.forecast(horizon)
    assert fitted.status == "ok", fitted.message
    return matrix


def futures(arma, shocks):
    """Paths x days of an ARMA's future under the given shocks."""
    return arma.forecast(shocks.shape[1]) + lfilter([1, arma.ma], [1, -arma.ar[0], -arma.ar[1]], shocks, axis=1)


@every_model
@pytest.mark.parametrize("horizon", [1, 21, 252])
def test_forecasts_are_definite_and_follow_units_and_order(name, horizon):
    matrix, order = forecast(name, horizon), [2, 0, 3, 1]
    assert np.linalg.eigvalsh(to_correlation(matrix))[0] > 0.01
    changed = forecast(name, horizon, 100 * RETURNS[:, order], 1e4 * REALISED[:, order][:, :, order])
    assert gap(changed / 1e4, matrix[order][:, order]) < 1e-5


@every_model
def test_one_asset_is_enough(name):
    matrix = forecast(name, 252, RETURNS[:, :1], REALISED[:, :1, :1])
    assert matrix[0, 0] == pytest.approx(252 * REALISED[:, 0, 0].mean(), rel=0.15)


@every_model
def test_more_assets_than_intraday_intervals(name):
    returns, realised = realised_days(1, 120, n_assets=9, n_intervals=6)
    fitted = covmodels.fit(name, returns, realised=realised)
    assert np.linalg.eigvalsh(to_correlation(fitted.forecast(1)))[0] > 1e-3
    assert gap(fitted.forecast(120) / 120, realised.mean(axis=0)) < 0.35
    assert fitted.status == "ok" or "mixed with 5%" in fitted.message


@pytest.mark.parametrize("name", ["cholesky_arma", "har_drd"])
def test_noise_in_the_matrices_does_not_bias_the_forecast(name):
    intraday = np.random.default_rng(0).multivariate_normal(np.zeros(3), TRUTH / 13, (2000, 13))
    matrix = forecast(name, 63, intraday.sum(axis=1), intraday.transpose(0, 2, 1) @ intraday)
    assert gap(matrix / 63, TRUTH) < 0.04


@every_model
def test_without_realised_covariances_the_fit_says_so(name):
    assert "no realised covariances" in covmodels.fit(name, RETURNS).message


def test_the_average_covers_the_horizon():
    assert_allclose(forecast("realised_average", 5), REALISED[-5:].sum(axis=0))


def test_an_average_that_must_be_singular_is_not_offered():
    returns, realised = realised_days(1, 120, n_assets=9, n_intervals=6)
    assert "singular, so iewma_21" in covmodels.fit("realised_average", returns, realised=realised[-1:]).message


def test_cholesky_arma_is_the_mean_of_simulated_futures():
    order, (rows, columns) = canonical_order(RETURNS), np.tril_indices(4)
    armas = [fit_arma(y) for y in np.linalg.cholesky(REALISED[:, order][:, :, order])[:, rows, columns].T]
    covariance = np.cov([arma.residuals for arma in armas], bias=True)
    shocks = np.random.default_rng(0).multivariate_normal(np.zeros(10), covariance, (10000, 10))
    shocks, factors = np.concatenate([shocks, -shocks]), np.zeros((20000, 10, 4, 4))
    for k, arma in enumerate(armas):
        factors[:, :, rows[k], columns[k]] = futures(arma, shocks[..., k])
    simulated = (factors @ factors.swapaxes(2, 3)).sum(axis=1).mean(axis=0)
    assert gap(forecast("cholesky_arma", 10)[order][:, order], simulated) < 0.005


def test_factor_arma_is_the_mean_of_simulated_futures():
    realised, shocks = with_average_as_market(REALISED), np.random.default_rng(0).standard_normal((10000, 10))
    armas = [fit_arma(np.log(realised[:, i, i])) for i in range(5)]
    variances = [10 * np.exp(futures(a, np.vstack([shocks, -shocks]) * a.residuals.std())).mean() for a in armas]
    betas = realised[-30:, 4, :4].sum(axis=0) / realised[-30:, 4, 4].sum()
    expected = one_factor_covariance(betas, variances[4], np.array(variances[:4]))
    assert gap(forecast("factor_arma", 10), expected) < 0.01


def test_one_factor_keeps_the_variances_and_cuts_back_an_impossible_beta():
    assert_allclose(one_factor_covariance(np.array([1, -0.5]), 2, np.array([3.0, 4])), [[3, -1], [-1, 4]])
    matrix = one_factor_covariance(np.array([9, -9]), 2, np.array([1.0, 4]))
    assert_allclose(matrix, [[1, -1.96], [-1.96, 4]])


def slow_har(columns, horizon):
    """The forecasts of each column under shared slopes, and the variances of their errors."""

    def means(series):
        return np.array([np.mean(series[-span:]) for span in (1, 5, 22)])

    def extended(series):
        series = list(series)
        for _ in range(horizon):
            series.append(slopes @ means(series))
        return np.array(series[-horizon:])

    centred = (columns - columns.mean(axis=0)).T
    design = np.array([means(y[:t]) for y in centred for t in range(22, len(y))])
    slopes, norm = nnls(design, centred[:, 22:].ravel())
    response = np.append(1, extended([0] * 21 + [1])[:-1])
    paths = columns.mean(axis=0) + np.transpose([extended(y) for y in centred])
    return paths, norm**2 / len(design) * np.cumsum(response**2)


def test_har_drd_matches_a_slow_loop():
    fits = [slow_har(np.log(REALISED[:, i, i, None]), 30) for i in range(4)]
    deviations = np.sqrt([np.exp(path[:, 0] + noise / 2) for path, noise in fits]).T
    upper, expected = np.triu_indices(4, 1), np.zeros((4, 4))
    correlations, _ = slow_har(np.array([to_correlation(matrix)[upper] for matrix in REALISED]), 30)
    for day, elements in zip(deviations, correlations, strict=True):
        correlation = np.eye(4)
        correlation[upper] = correlation.T[upper] = elements
        expected += correlation * np.outer(day, day)
    assert gap(forecast("har_drd", 30), expected) < 1e-5
