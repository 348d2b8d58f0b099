"""From files of option quotes alone to `implied_moments`."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.flows.cleaning.intraday.market import chain
from tests.flows.desk import simulated_prices

DAY = "2023-06-14"


def moments(desk, *chains, horizon=21):
    desk.put(pl.concat(chains), "chains.csv", "options").ingest()
    return {row["asset"]: row for row in desk.sql("from implied_moments where horizon = ?", horizon).to_dicts()}


def test_black_scholes_prices_give_back_their_variance_at_every_horizon(new_desk):
    desk = new_desk('[feeds.rates]\nunit = "percent"\nbasis = "continuous"')
    desk.put("date,USD\n2023-06-13,5\n2023-06-14,5\n2023-06-15,40\n", feed="rates")
    assert moments(desk, chain(DAY, "A", 0.3, rate=0.05))["A"]["skewness"] == approx(0, abs=0.01)
    variances = dict(desk.sql("select horizon, variance from implied_moments").rows())
    assert variances == approx({horizon: 0.09 * horizon / 252 for horizon in (1, 5, 21, 63, 252)}, rel=0.01)


def test_betas_come_from_skewness_and_each_fallback_is_recorded(desk):
    thin = chain(DAY, "THIN", 0.3, 0.3).filter(pl.col("strike") == 100)
    found = moments(desk, chain(DAY, "SPY", 0.2, 0.4), chain(DAY, "A", 0.3, 0.2), chain(DAY, "UP", 0.3, -0.3), thin)
    own, market = found["A"], found["SPY"]
    expected = (own["skewness"] / market["skewness"]) ** (1 / 3) * (own["variance"] / market["variance"]) ** 0.5
    assert (market["beta"], own["beta"], own["fallback"]) == (1, approx(expected, rel=0.01), None)
    assert found["UP"]["beta"] is None and "wrong sign" in found["UP"]["fallback"]
    assert found["THIN"]["skewness"] is None and "thin" in found["THIN"]["fallback"]
    assert found["THIN"]["variance"] == approx(0.09 / 12, rel=0.02)


def test_without_the_markets_chain_there_is_no_beta(desk):
    assert "market has no chain" in moments(desk, chain(DAY, "A", 0.3, 0.2))["A"]["fallback"]


@pytest.mark.parametrize("slip", [pl.col("strike") * 1000, pl.col("bid", "ask") * 100])
def test_strikes_and_prices_in_different_units_give_no_variance(desk, slip):
    assert not moments(desk, chain(DAY, "A", 0.3).with_columns(slip).drop("underlying_price"))
    assert "differ in unit" in desk.value("select reason from quarantine")


def test_a_later_file_restates_a_day_whatever_the_order_of_rows(desk):
    moments(desk, chain(DAY, "A", 0.3))
    again = chain(DAY, "A", 0.3).sample(fraction=1, shuffle=True, seed=0)
    before = desk.sql("from implied_moments order by all")
    assert desk.put(again, "copy.csv", "options").ingest().sql("from implied_moments order by all").equals(before)
    dearer = again.with_columns(pl.col("bid", "ask") + 0.05)
    query = "select variance from implied_moments where horizon = 21"
    assert desk.put(dearer, "another.csv", "options").ingest().value(query) > 1.02 * 0.09 / 12


def test_a_horizon_is_its_share_of_a_year_of_365_periods_where_weekends_trade(desk):
    desk.put(simulated_prices(300).with_columns(date=np.datetime64(DAY) - np.arange(300)[::-1]))
    assert moments(desk, chain(DAY, "A", 0.3))["A"]["variance"] == approx(0.09 * 21 / 365, rel=0.01)
