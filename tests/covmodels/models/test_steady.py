"""The pooled and hedged models, on simulations whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import covmodels
from covmodels.evaluation import min_variance_weights, qlike
from covmodels.models.hedged import moving_betas
from covmodels.models.validated import validated_correlation
from covmodels.protocol import Bars, Window
from covmodels.volatility.averages import averaged
from covmodels.volatility.pooled import PooledVariances

STEADY = ("pooled", "hedged", "hedged_fast", "cautious")


def market_model(betas, own, n_days=1260, seed=0):
    random = np.random.default_rng(seed)
    returns = 0.01 * random.standard_normal((n_days, 1)) * betas + own * random.standard_normal((n_days, len(betas)))
    return returns, 1e-4 * np.outer(betas, betas) + np.diag(np.broadcast_to(own, len(betas)) ** 2)


def excess_qlike(forecast, truth):
    return qlike(forecast, truth) - qlike(truth, truth)


def test_the_averages_are_pandas_own():
    rows = np.random.default_rng(0).random((50, 3))
    assert_allclose(averaged(rows, 7), pd.DataFrame(rows).ewm(halflife=7).mean())


@pytest.mark.parametrize("name", STEADY)
@pytest.mark.parametrize(
    ("betas", "own"),
    [([1.0, 0.5], 0.01), ([1.2, 1.0, 0.8, 0.0, -0.05], [0.01, 0.01, 0.01, 2e-4, 2e-3]), ([3.0, -3.0, 2.0, 0.2], 0.005)],
    ids=["two assets", "bonds beside stocks", "leveraged and inverse"],
)
def test_any_universe_is_forecast_closely(name, betas, own):
    returns, truth = market_model(np.array(betas), np.array(own))
    forecast = covmodels.fit(name, returns).forecast(63) / 63
    assert_allclose(np.sqrt(forecast.diagonal()), np.sqrt(truth.diagonal()), rtol=0.15)
    assert excess_qlike(forecast, truth) < 0.03


def test_more_assets_than_days_leave_the_least_risky_portfolio_honest():
    returns, truth = market_model(np.linspace(0.9, 1.1, 150), 0.015, n_days=120)
    forecasts = {name: covmodels.fit(name, returns).forecast(21) / 21 for name in STEADY}
    weights = min_variance_weights(forecasts["cautious"])
    assert max(excess_qlike(own, truth) for own in forecasts.values()) < 0.03
    assert weights @ truth @ weights == pytest.approx(weights @ forecasts["cautious"] @ weights, rel=0.2)


def test_cross_validation_removes_the_spread_that_noise_gives_eigenvalues():
    rows = np.random.default_rng(0).standard_normal((300, 100))
    rows /= np.linalg.norm(rows, axis=0)
    assert np.ptp(np.linalg.eigvalsh(rows.T @ rows)) > 2
    assert_allclose(np.linalg.eigvalsh(validated_correlation(rows)), 1, atol=0.15)


def test_a_rise_in_own_risk_leaves_the_beta_alone():
    returns, _ = market_model(np.ones(30), 0.01)
    returns[-40:, 0] += 0.03 * np.random.default_rng(1).standard_normal(40)
    betas = {}
    for name in ("hedged", "dcc"):
        forecast = covmodels.fit(name, returns).forecast(1)
        betas[name] = forecast[0, 1:].mean() / forecast[1:, 1:].mean()
    assert betas["hedged"] == pytest.approx(1, abs=0.25) and betas["dcc"] > 1.5


def test_a_beta_is_known_without_later_days():
    returns, _ = market_model(np.linspace(0, 2, 10), 0.005, n_days=400)
    market = returns.mean(axis=1, keepdims=True)
    assert_allclose(moving_betas(returns, market)[299], moving_betas(returns[:300], market[:300])[-1], atol=1e-3)
    assert_allclose(moving_betas(returns, market)[-1], np.linspace(0, 2, 10), atol=0.15)


def test_cautious_adds_risk_to_the_optimised_portfolio_and_none_to_the_average():
    returns, _ = market_model(np.linspace(0.3, 1.7, 100), 0.01)
    hedged, cautious = (covmodels.fit(name, returns).forecast(1) for name in ("hedged", "cautious"))
    weights = min_variance_weights(hedged)
    assert cautious.mean() == pytest.approx(hedged.mean())
    assert weights @ cautious @ weights > 2 * weights @ hedged @ weights


def moving_volatility(n_assets=20, n_days=1000, steps=30):
    """Returns, bars from each day's path, and each day's true variance."""
    random = np.random.default_rng(0)
    logs = np.zeros((n_days, n_assets))
    for day in range(1, n_days):
        logs[day] = 0.98 * logs[day - 1] + 0.08 * random.standard_normal(n_assets)
    deviations = 0.01 * np.exp(logs)
    paths = np.cumsum(random.standard_normal((steps, n_days, n_assets)), axis=0) * deviations / np.sqrt(steps)
    bars = Bars(paths[0] - paths[-1], paths.max(axis=0) - paths[-1], paths.min(axis=0) - paths[-1])
    return paths[-1], bars, deviations**2


def test_ranges_bring_the_variances_closer_to_the_truth_and_missing_ones_lose_nothing():
    returns, bars, truth = moving_volatility()
    ranges, errors = Window(returns, (), returns[:, 0], bars=bars).range_variances, []
    for given in (None, ranges, np.full_like(ranges, np.nan)):
        ends = range(500, 1000, 25)
        found = [PooledVariances(returns[:end], None if given is None else given[:end]).forecast(1) for end in ends]
        errors.append(np.mean(np.log(found / truth[ends]) ** 2))
    assert errors[1] < 0.9 * errors[0] and errors[2] < 1.01 * errors[0]


def volatility_of_first(returns, horizon):
    frame = pd.DataFrame(returns, index=pd.bdate_range("2015-01-01", periods=len(returns)))
    return np.sqrt(covmodels.forecast(frame, [horizon], warm_up=0).covariance(horizon).iloc[0, 0] / horizon)


@pytest.mark.parametrize(
    ("age", "size", "horizon", "most"),
    [(1, 0.15, 1, 2.2), (1, 0.15, 21, 1.4), (30, -0.5, 21, 1.4), (500, -1.2, 21, 1.25)],
)
def test_one_jump_is_no_new_level_for_combined(age, size, horizon, most):
    returns, truth = market_model(np.ones(8), 0.01, n_days=700)
    returns[-age, 0] = size
    assert 0.9 < volatility_of_first(returns, horizon) / np.sqrt(truth[0, 0]) < most


def test_a_lasting_rise_in_one_asset_is_followed():
    returns, truth = market_model(np.ones(8), 0.01, n_days=700)
    returns[-30:, 0] *= 4
    assert 2.3 < volatility_of_first(returns, 1) / np.sqrt(truth[0, 0]) < 5


def test_a_users_model_keeps_a_name_that_the_catalogue_took_later():
    returns = pd.DataFrame(market_model(np.ones(3), 0.01)[0], index=pd.bdate_range("2015-01-01", periods=1260))
    result = covmodels.forecast(returns, [1], models={"hedged": "ewma", "ewma": "ewma"}, warm_up=0)
    assert_allclose(result.covariance(model="hedged"), result.covariance(model="ewma"))


@pytest.mark.parametrize("factors_above", [0, 500])
def test_a_copied_history_is_no_perfect_hedge(factors_above):
    returns = pd.DataFrame(market_model(np.ones(30), 0.01)[0], index=pd.bdate_range("2015-01-01", periods=1260))
    returns[1] = returns[0]
    found = covmodels.forecast(returns, [1], models=STEADY, warm_up=0, factors_above=factors_above).covariance(1)
    assert 0.99 < found.loc[0, 1] / found.loc[0, 0] < 0.998
