"""Windows that break naive estimators. Each must give a sane forecast, or say what went wrong."""

import numpy as np
import pandas as pd
import pytest

import covmodels
from covmodels.arrays import to_correlation
from tests.covmodels.simulation import simulated_dcc, simulated_series
from tests.covmodels.variants import MODELS
from tests.real_data import real

RETURNS = simulated_dcc(500, 3, seed=4, nu=6)
CRASH = -0.73
every_model = pytest.mark.parametrize("name", MODELS)


def with_first_asset(rows, value):
    returns = RETURNS.copy()
    returns[rows, 0] = value
    return returns


def sane_fit(name, returns, lowest=0.24, highest=6):
    """The fit, once its variances lie within multiples of the window's. A calm last month lowers the lower one."""
    last_month = np.mean(returns[-30:] ** 2, axis=0) / returns.var(axis=0)
    calm = np.where(last_month > 0, np.minimum(last_month, 1), 1)
    fitted = covmodels.fit(MODELS[name], returns)
    for horizon in (1, 21, 252):
        forecast = fitted.forecast(horizon)
        np.linalg.cholesky(forecast)
        ratios = forecast.diagonal() / horizon / returns.var(axis=0)
        assert ((ratios > lowest * calm) & (ratios < highest)).all(), (horizon, ratios, fitted.message)
    return fitted


@every_model
@pytest.mark.parametrize("first", [0, 200, 430])
def test_a_price_frozen_for_70_days(name, first):
    fitted = sane_fit(name, with_first_asset(slice(first, first + 70), 0), highest=[26, 6, 6])
    assert "column 0 stood still" in fitted.message


@every_model
def test_a_constant_series_is_refused_by_name(name):
    with pytest.raises(ValueError, match="column 0 is constant throughout"):
        covmodels.fit(MODELS[name], with_first_asset(slice(None), 0.001))


def check_crash(name, returns):
    # The crash may come again tomorrow, but not every day for a year.
    fitted = sane_fit(name, returns, lowest=0.05, highest=len(returns))
    assert fitted.forecast(1)[0, 0] > 0.5 * returns[:-1, 0].var()
    assert fitted.forecast(252)[0, 0] < 252 * 0.1 * CRASH**2 or "exploded" in fitted.message


@every_model
@pytest.mark.parametrize("sign", [1, -1])
def test_a_crash_or_a_leap_on_the_last_day(name, sign):
    check_crash(name, with_first_asset(-1, sign * CRASH))


@pytest.fixture(scope="module")
def apple():
    prices = pd.read_csv(real("daily/us_stocks_20.csv.gz"), index_col=0).loc[:"2000-09-29", ["AAPL", "JPM", "XOM"]]
    return np.diff(np.log(prices.to_numpy()), axis=0)


@every_model
@pytest.mark.parametrize("n_periods", [500, 1260])
def test_apples_crash_on_the_last_day(name, apple, n_periods):
    check_crash(name, apple[-n_periods:])


def test_egarch_may_not_answer_a_shock_with_a_plunge():
    parameters = {"omega": 0.0, "alpha": 0.1, "gamma": -0.25, "beta": 0.95}
    series = np.append(simulated_series("egarch", 5000, parameters=parameters), 15.0)
    assert covmodels.fit_volatility("egarch", series).forecast(1)[0] < 0.3
    fitted = covmodels.fit(MODELS["egarch"], series)
    assert "egarch collapsed, so garch was used" in fitted.message
    assert fitted.forecast(1)[0, 0] > 1


@every_model
def test_persistence_of_one_or_above(name):
    # The last weeks have about eight times the window's variance.
    sane_fit(name, RETURNS * np.exp(np.linspace(-4, 0, 500))[:, None], lowest=0.5, highest=60)


@every_model
@pytest.mark.parametrize("size", [1e-3, 1e-7])
def test_a_currency_peg_keeps_its_own_scale(name, size):
    fitted = sane_fit(name, RETURNS * [size, 1, 1])
    assert "definite" not in fitted.message


@every_model
def test_two_identical_assets(name):
    forecast = sane_fit(name, RETURNS[:, [0, 1, 2, 0]]).forecast(21)
    assert forecast[0, 0] == pytest.approx(forecast[3, 3], rel=1e-6)
    # The pooled models take it for a copied history. The others named impose a structure, or shrink.
    if name in ("pooled", "hedged", "hedged_fast", "cautious"):
        assert 0.99 < to_correlation(forecast)[0, 3] < 1 - 1e-5
    elif name not in ("diagonal", "egarch_t_ar1", "factor_double_arch", "shrinkage"):
        assert to_correlation(forecast)[0, 3] > 0.999


@every_model
@pytest.mark.parametrize(
    "weights",
    [[[1, 0, 0.5], [0, 1, 0.5], [0, 0, 0]], [[1, -1], [0, 0], [0, 0]], [[1], [0], [0]]],
    ids=["an average of two others", "an asset and its opposite", "one asset"],
)
def test_redundant_or_lone_assets(name, weights):
    sane_fit(name, RETURNS @ np.array(weights))


@every_model
def test_more_assets_than_observations(name):
    fitted = covmodels.fit(MODELS[name], returns := simulated_dcc(30, 36))
    for horizon in (1, 252):
        np.linalg.cholesky(fitted.forecast(horizon))
    assert 0.5 < np.median(fitted.forecast(1).diagonal() / returns.var(axis=0)) < 2
    assert name not in ("sample", "ewma", "dcc", "ogarch") or "made positive definite" in fitted.message


@every_model
@pytest.mark.parametrize("returns", [RETURNS[:2], with_first_asset(slice(1, None), 0)], ids=["two rows", "one move"])
def test_almost_no_data_still_gives_a_matrix(name, returns):
    np.linalg.cholesky(covmodels.fit(MODELS[name], returns).forecast(252))
