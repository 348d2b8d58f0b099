import numpy as np
import pytest

import covmodels
from covmodels.means.equations import MEANS
from tests.covmodels.simulation import distance, simulated_dcc

NONE = np.zeros((2, 2))
TRUTH = {
    "constant": (NONE, NONE),
    "ar1": (np.diag([0.3, -0.2]), NONE),
    "ma1": (NONE, np.diag([0.4, -0.3])),
    "var1": (np.array([[0.3, 0.2], [-0.1, 0.1]]), NONE),
    "varma11": (np.array([[0.5, 0.2], [-0.1, 0.4]]), np.array([[0.3, -0.2], [0.1, 0.3]])),
}
COVARIANCE = np.array([[1.0, 0.6], [0.6, 3.0]])


def simulated(ar, ma, n_periods):
    innovations = np.random.default_rng(0).multivariate_normal([0, 0], COVARIANCE, n_periods)
    returns = innovations.copy()
    for t in range(1, n_periods):
        returns[t] += ar @ returns[t - 1] + ma @ innovations[t - 1]
    return returns + np.array([0.5, -1.0])


@pytest.mark.parametrize("name", TRUTH)
def test_a_simulation_gives_back_its_coefficients_and_the_residuals_obey_them(name):
    returns = simulated(*TRUTH[name], 20_000)
    mean = MEANS[name](returns)
    ar, ma = sum(mean.ar, NONE), sum(mean.ma, NONE)
    assert not mean.fallbacks
    np.testing.assert_allclose([ar, ma], TRUTH[name], atol=0.04)
    centred = returns - returns.mean(axis=0)
    rebuilt = centred[:-1] @ ar.T + mean.residuals[1:] + mean.residuals[:-1] @ ma.T
    np.testing.assert_allclose(rebuilt, centred[1:], atol=1e-6)


@pytest.mark.parametrize("name", TRUTH)
def test_a_long_forecast_has_the_long_run_covariance(name):
    ar, ma = TRUTH[name]
    total = np.linalg.solve(np.eye(2) - ar, np.eye(2) + ma)
    fitted = covmodels.fit(covmodels.model_named("ccc", mean=name), simulated(ar, ma, 20_000))
    assert distance(fitted.forecast(252) / 252, total @ COVARIANCE @ total.T) < 0.08


@pytest.mark.parametrize("name", ["ar1", "var1", "varma11"])
def test_prices_in_place_of_returns_are_reported(name):
    prices = np.exp(np.linspace(0, 1, 1000)[:, None] + np.cumsum(simulated_dcc(1000, 2), axis=0) / 10)
    assert MEANS[name](prices).fallbacks


def test_a_short_window_gets_a_smaller_mean_and_says_so():
    mean = MEANS["varma11"](simulated_dcc(20, 8))
    assert ["VAR was used" in mean.fallbacks[0], "diagonal was used" in mean.fallbacks[1]] == [True, True]
    assert not mean.ma
