"""The history of matrices, in the real cvxportfolio."""

import cvxportfolio as cvx
import numpy as np
import pandas as pd
import pytest

from flows import CovcastError
from flows.adapters import covariance_history
from tests.flows.adapters.reference import least_variance, one_period, returns_in
from tests.flows.desk import QUICK, simulated_prices


@pytest.fixture
def coming(mine):
    """As cvxportfolio's own data has them: stamped with the opening, in UTC, at which each period starts."""
    returns = returns_in(mine).shift(-1).iloc[:-1].assign(cash=0.0)
    return returns.set_axis((returns.index + pd.Timedelta("9h30min")).tz_localize("America/New_York").tz_convert("UTC"))


def backtest(history, coming, folder):
    policy = cvx.SinglePeriodOptimization(-1e4 * cvx.FullCovariance(history), [cvx.NoCash()], solver="CLARABEL")
    market = cvx.UserProvidedMarketData(returns=coming, cash_key="cash", min_history=pd.Timedelta(0))
    return cvx.MarketSimulator(market_data=market, base_location=folder).backtest(policy, history.index[0][0])


def test_each_period_holds_the_least_variance_of_the_close_before_it_as_the_universe_grows(mine, coming, tmp_path):
    history = covariance_history(mine.root, coming.index, coming.index[-12], horizon=5)
    coming.loc[coming.index[:-6], "LATE"] = np.nan
    held = backtest(history, coming, tmp_path).w_plus.drop(columns="cash").dropna(how="all")
    assert len(held) >= 11 and held["LATE"].count() in (5, 6)
    for time, weights in held.iterrows():
        weights = weights.dropna()
        before, same_day = (one_period(mine, time - pd.offsets.BDay(k), 5, weights.index) for k in (1, 0))
        assert weights.to_dict() == pytest.approx(least_variance(before), abs=1e-5)
        assert weights.to_dict() != pytest.approx(least_variance(same_day), abs=1e-4)
        np.testing.assert_allclose(history.loc[time].loc[weights.index, weights.index], before, rtol=1e-10)


def test_an_asset_that_is_traded_before_it_has_a_forecast_stops_the_backtest(mine, coming, tmp_path):
    history = covariance_history(mine.root, coming.index, coming.index[-12])
    with pytest.raises(cvx.errors.NaNError):
        backtest(history, coming, tmp_path)


def test_assets_and_dates_can_be_chosen(mine, coming):
    history = covariance_history(mine.root, coming.index, coming.index[-5], coming.index[-4], assets=["B", "007"])
    assert list(history.index) == [(time, name) for time in coming.index[-5:-3] for name in ("B", "007")]
    np.testing.assert_allclose(history.tail(2), one_period(mine, coming.index[-5], 1, ["B", "007"]), rtol=1e-10)
    with pytest.raises(CovcastError, match="has Z"):
        covariance_history(mine.root, coming.index, coming.index[-2], assets=["A", "Z"])


def test_a_time_without_a_fresh_forecast_is_refused(mine, coming):
    with pytest.raises(CovcastError, match="no forecast on or before"):
        covariance_history(mine.root, coming.index)
    times = pd.bdate_range(coming.index[0].date(), periods=len(coming) + 3)
    assert covariance_history(mine.root, times, times[-2], times[-2]).shape == (4, 4)
    with pytest.raises(CovcastError, match="1 period earlier"):
        covariance_history(mine.root, times, times[-1])
    assert covariance_history(mine.root, times, times[-1], max_age=1).shape == (4, 4)


def test_a_week_takes_the_friday_before_it_and_no_older(new_desk):
    desk = new_desk(QUICK + '[universe]\nfrequency = "weekly"').put(simulated_prices(300)).run()
    mondays = pd.date_range("2020-01-06", periods=62, freq="W-MON")
    history = covariance_history(desk.root, mondays, mondays[60], mondays[60])
    np.testing.assert_allclose(history, one_period(desk, mondays[60] - pd.Timedelta(days=3), 1), rtol=1e-10)
    with pytest.raises(CovcastError, match="1 period earlier"):
        covariance_history(desk.root, mondays, mondays[61])
    with pytest.raises(CovcastError, match="one frequency"):
        covariance_history(desk.root, pd.bdate_range(mondays[50], mondays[60]), mondays[60])
