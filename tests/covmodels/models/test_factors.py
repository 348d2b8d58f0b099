"""Orthogonal GARCH, GO-GARCH and the market model."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covmodels
from covmodels.arrays import whitened
from covmodels.models import gogarch
from covmodels.volatility.garch import Garch
from tests.covmodels.simulation import TRUE_PARAMETERS, Stepper, distance, simulated_dcc, simulated_series
from tests.real_data import real

MIXING = np.array([[1.0, 0.5, 0.2], [-0.4, 1.2, 0.6], [0.3, -0.2, 0.8]])


def summed_variance(process, series, horizon):
    return covmodels.fit_volatility(process, series).forecast(horizon).sum()


def independent_components(residuals):
    white, loadings = whitened(residuals)
    rotation, converged = gogarch.independent_rotation(white)
    assert converged
    return white @ rotation, rotation.T @ loadings


def test_ogarch_equals_garch_on_each_principal_component():
    returns = simulated_dcc(800, 4)
    centred = returns - returns.mean(axis=0)
    vectors = np.linalg.eigh(centred.T @ centred)[1].T
    expected = sum(np.outer(vector, vector) * summed_variance("garch", centred @ vector, 21) for vector in vectors)
    assert distance(covmodels.fit("ogarch", returns).forecast(21), expected) < 1e-7


def test_gogarch_equals_garch_on_each_independent_component():
    returns = np.column_stack([simulated_series("garch", 1500, seed, nu=5) for seed in range(3)]) @ MIXING
    factors, loadings = independent_components(returns - returns.mean(axis=0))
    expected = loadings.T * [summed_variance("garch", factor, 21) for factor in factors.T] @ loadings
    assert distance(covmodels.fit("gogarch", returns).forecast(21), expected) < 1e-3


@pytest.mark.parametrize(
    ("name", "mixing"), [("gogarch", MIXING), ("ogarch", np.diag([4, 2, 1]) @ np.linalg.qr(MIXING)[0])]
)
def test_a_simulation_gives_back_its_factors(name, mixing):
    factors = np.column_stack([simulated_series("garch", 15_000, seed, nu=6) for seed in range(3)])
    stepper = Stepper("garch", TRUE_PARAMETERS["garch"])
    for row in factors:
        stepper.see(row)
    fitted = covmodels.fit(covmodels.model_named(name, errors="t"), factors @ mixing)
    assert fitted.status == "ok"
    assert distance(fitted.forecast(1), mixing.T * stepper.variance @ mixing) < 0.08
    for margin in fitted.parameters["margins"].values():
        assert [margin["alpha[1]"], margin["beta[1]"]] == pytest.approx([0.08, 0.88], abs=0.025)
        assert margin["nu"] == pytest.approx(6, abs=1)


def test_a_rotation_that_does_not_converge_is_reported(monkeypatch):
    monkeypatch.setattr(gogarch, "_MAX_ITERATIONS", 1)
    assert "rotation did not converge" in covmodels.fit("gogarch", simulated_dcc(500, 4)).message


@pytest.fixture
def rmgarch():
    return json.loads(real("reference/rmgarch_fixtures.json").read_text())["gogarch_norm"]


def test_rmgarchs_gogarch_follows_from_its_parameters(rmgarch):
    mixing, variances = np.array(rmgarch["A"]), []
    factors = np.linalg.solve(mixing, np.transpose(rmgarch["resid"]))
    for parameters, factor in zip(np.transpose(rmgarch["factor_coefs"]).copy(), factors, strict=True):
        presample = (np.mean(factor**2) - parameters[0]) / parameters[1:].sum()
        variances.append(Garch().recursion(factor, presample)(parameters)[0][:-1])
    np.testing.assert_allclose(np.sqrt(variances).T, rmgarch["factor_sigma"], rtol=1e-8)
    value = stats.norm.logpdf(factors, 0, np.sqrt(variances)).sum() - 1000 * np.linalg.slogdet(mixing)[1]
    assert value == pytest.approx(rmgarch["loglik"], abs=1e-4)
    assert distance(mixing * np.array(variances)[:, -1] @ mixing.T, np.array(rmgarch["Hlast"])) < 1e-8


def test_our_gogarch_is_as_likely_as_rmgarchs(rmgarch):
    returns = pd.read_csv(real("reference/dji30ret_5.csv")).to_numpy()
    factors, loadings = independent_components(returns - returns.mean(axis=0))
    value = sum(covmodels.fit_volatility("garch", factor, start="sample").loglikelihood for factor in factors.T)
    assert value - 1000 * np.linalg.slogdet(loadings)[1] > rmgarch["loglik"] - 1


@pytest.mark.parametrize("is_given", [True, False])
def test_the_market_model_equals_a_plain_calculation(is_given):
    columns = simulated_dcc(800, 4)
    returns, market = columns[:, :3], columns[:, 3] if is_given else columns[:, :3].mean(axis=1)
    fitted = covmodels.fit("factor_double_arch", returns, market=market if is_given else None)
    betas, intercepts = np.polyfit(market, returns, 1)
    own = [summed_variance("gjr", series, 10) for series in (returns - intercepts - np.outer(market, betas)).T]
    theta, news = fitted.parameters["ma"], market - market.mean()
    for t in range(1, 800):
        news[t] -= theta * news[t - 1]
    path = covmodels.fit_volatility("gjr", news).forecast(10)
    expected = np.outer(betas, betas) * ((1 + theta) ** 2 * path[:-1].sum() + path[-1]) + np.diag(own)
    assert distance(fitted.forecast(10), expected) < 1e-7


def test_the_market_model_gives_back_its_parameters():
    market, *own = (simulated_series("gjr", 10_000, seed) for seed in range(3))
    fitted = covmodels.fit("factor_double_arch", np.outer(market, [0.5, 1.5]) + np.transpose(own), market=market)
    assert list(fitted.parameters["betas"].values()) == pytest.approx([0.5, 1.5], abs=0.03)
    for margin in fitted.parameters["margins"].values():
        assert margin == pytest.approx(TRUE_PARAMETERS["gjr"], abs=0.03)


def test_a_market_that_does_not_move_is_reported():
    fitted = covmodels.fit("factor_double_arch", simulated_dcc(300, 2), market=np.zeros(300))
    assert fitted.message == "the market proxy does not move, so iewma_21 was used"
