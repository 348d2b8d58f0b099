import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covmodels
from covmodels.models import bekk
from covmodels.models.bekk_likelihood import BekkLikelihood, BekkParameters
from tests.covmodels.simulation import distance, simulated_dcc
from tests.real_data import real

INTERCEPT = np.array([[0.05, 0.02], [0.02, 0.12]])
TRUTH = {
    "vector_diagonal": (np.diag([0.25, 0.35]), np.diag([0.95, 0.9])),
    "bekk": (np.array([[0.3, 0.08], [-0.1, 0.3]]), np.array([[0.92, -0.03], [0.05, 0.9]])),
}


def simulated(name, n_periods, nu=None):
    (a, b), generator = TRUTH[name], np.random.default_rng(0)
    draws = generator.standard_normal((n_periods, 2))
    if nu:
        draws *= np.sqrt((nu - 2) / generator.chisquare(nu, (n_periods, 1)))
    covariance = np.eye(2)
    for t in range(n_periods):
        draws[t] = np.linalg.cholesky(covariance) @ draws[t]
        covariance = INTERCEPT + np.outer(a @ draws[t], a @ draws[t]) + b @ covariance @ b.T
    return draws


def fit(name, returns, **options):
    return covmodels.fit(covmodels.model_named(name, mean="zero", **options), returns)


@pytest.mark.parametrize(("name", "expected"), [("bekk", -7382.26), ("vector_diagonal", -7387.81)])
def test_the_likelihood_of_stocks_and_bonds_is_that_of_r(name, expected):
    fitted = fit(name, pd.read_csv(real("reference/StocksBonds.csv")))
    assert fitted.message == ""
    assert fitted.parameters["loglikelihood"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("errors", ["normal", "t"])
@pytest.mark.parametrize("name", TRUTH)
def test_likelihood_and_forecast_equal_a_plain_loop(name, errors):
    returns = simulated(name, 600, nu=8) * [0.03, 0.002]
    fitted = fit(name, returns, errors=errors)
    assert fitted.status == "ok"
    intercept, a, b = (np.array(fitted.parameters[key]) for key in ("intercept", "a", "b"))
    covariance, value, nu = returns.T @ returns / 600, 0, fitted.parameters.get("nu")
    for row in returns:
        if nu:
            value += stats.multivariate_t.logpdf(row, shape=covariance * (nu - 2) / nu, df=nu)
        else:
            value += stats.multivariate_normal.logpdf(row, cov=covariance)
        covariance = intercept + np.outer(a @ row, a @ row) + b @ covariance @ b.T
    assert fitted.parameters["loglikelihood"] == pytest.approx(value, abs=1e-5)
    total = 0
    for _ in range(63):
        total, covariance = total + covariance, intercept + a @ covariance @ a.T + b @ covariance @ b.T
    assert distance(fitted.forecast(63), total) < 1e-7


@pytest.mark.parametrize("has_tails", [False, True])
@pytest.mark.parametrize("is_diagonal", [False, True])
def test_the_gradient_equals_finite_differences(is_diagonal, has_tails):
    likelihood = BekkLikelihood(simulated("bekk", 200), is_diagonal, has_tails)
    point = likelihood.pack(BekkParameters(np.linalg.cholesky(INTERCEPT), *TRUTH["bekk"], 7.0))
    slopes = [(likelihood(point + step)[0] - likelihood(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(likelihood(point)[1], slopes, atol=1e-7)


@pytest.mark.parametrize("nu", [None, 6])
@pytest.mark.parametrize("name", TRUTH)
def test_a_simulation_gives_back_its_parameters(name, nu):
    fitted = fit(name, simulated(name, 12_000, nu), errors="t" if nu else "normal")
    assert fitted.status == "ok"
    for key, truth in zip(("intercept", "a", "b"), (INTERCEPT, *TRUTH[name]), strict=True):
        np.testing.assert_allclose(fitted.parameters[key], truth, atol=0.03)
    assert fitted.parameters.get("nu") == pytest.approx(nu, abs=0.5)


@pytest.mark.parametrize("name", TRUTH)
def test_one_explosive_asset_does_not_drag_down_the_others(name):
    returns = simulated_dcc(500, 3)
    returns[:450, 0] = 0
    fitted = covmodels.fit(name, returns)
    assert "so ccc was used" in fitted.message
    assert (fitted.forecast(252).diagonal()[1:] > 0.5 * 252 * returns.var(axis=0)[1:]).all()


def test_a_full_fit_that_does_not_converge_gives_way_to_the_diagonal_one(monkeypatch):
    returns, minimise = simulated("bekk", 600), bekk.minimise
    monkeypatch.setattr(
        bekk, "minimise", lambda loss, start, max_iterations: minimise(loss, start, 1000 * loss.is_diagonal)
    )
    fitted = fit("bekk", returns)
    assert fitted.message == "the full BEKK did not converge, so vector_diagonal was used"
    np.testing.assert_array_equal(fitted.forecast(5), fit("vector_diagonal", returns).forecast(5))
