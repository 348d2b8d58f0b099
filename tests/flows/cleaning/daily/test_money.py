"""Excess returns across classes and currencies, against a calculation by hand."""

from datetime import date
from math import log

import numpy as np
import polars as pl
import pytest

from tests.flows.cleaning.daily.looking import alerts_of, log_returns, returns_of
from tests.flows.desk import QUICK, simulated_prices

# Thursday, Friday and Monday.
PRICES = """date,US,BOND,UK,HEDGED,HALF,JAPAN,FUTURE
2021-01-14,100,100,100,100,100,100,100
2021-01-15,101,101,101,101,101,101,101
2021-01-18,103,103,103,103,103,103,103
"""
RATES = "date,USD,GBP,JPY\n2021-01-14,5,3,1\n2021-01-15,6,2,1\n2021-01-18,9,9,9\n"
FX = "date,GBPUSD,EURUSD,EURJPY\n2021-01-14,1.30,1.20,126\n2021-01-15,1.32,1.21,125\n2021-01-18,1.29,1.19,127\n"
SETTINGS = """
[universe]
currency = "USD"
[feeds.rates]
unit = "percent"
basis = "continuous"
[assets]
BOND = { class = "bond" }
UK = { currency = "GBp" }
HEDGED = { currency = "GBP", hedge_ratio = 1.0 }
HALF = { class = "bond", currency = "GBP", hedge_ratio = 0.5 }
JAPAN = { currency = "JPY" }
FUTURE = { class = "future", currency = "GBP" }
GBP = { class = "currency" }
"""
OWN = np.array([log(101 / 100), log(103 / 101)])
DOLLAR_INTEREST = np.array([0.05 * 1, 0.06 * 3]) / 365
POUND_INTEREST = np.array([0.03 * 1, 0.02 * 3]) / 365
POUND = np.array([log(1.32 / 1.30), log(1.29 / 1.32)])
YEN = np.diff(np.log([1.20 / 126, 1.21 / 125, 1.19 / 127]))


def test_every_class_and_currency(new_desk):
    desk = new_desk(SETTINGS).put(PRICES).put(RATES, feed="rates").put(FX, feed="fx").ingest()
    pound_deposit = POUND + POUND_INTEREST - DOLLAR_INTEREST
    expected = {
        "US": OWN - DOLLAR_INTEREST,
        "BOND": OWN - DOLLAR_INTEREST,
        "UK": OWN + POUND - DOLLAR_INTEREST,
        "HEDGED": OWN - POUND_INTEREST,
        "HALF": OWN - POUND_INTEREST + pound_deposit / 2,
        "JAPAN": OWN + YEN - DOLLAR_INTEREST,
        "FUTURE": OWN,
        "GBP": pound_deposit,
    }
    for asset, excess in expected.items():
        assert returns_of(desk, asset, "excess_return") == pytest.approx(excess, abs=1e-12), asset
    assert returns_of(desk, "UK") == pytest.approx(OWN + POUND, abs=1e-12)


def test_without_a_base_currency_each_asset_has_its_own_rate(new_desk):
    desk = new_desk(SETTINGS.replace('currency = "USD"', "")).put(PRICES).put(RATES, feed="rates").ingest()
    assert returns_of(desk, "UK", "excess_return") == pytest.approx(OWN - POUND_INTEREST, abs=1e-12)


def test_an_asset_without_an_exchange_rate_is_left_out_and_named(new_desk):
    desk = new_desk(SETTINGS).put(PRICES).put(FX.replace("EURJPY", "EURCHF"), feed="fx").ingest()
    [(asset, message)] = alerts_of(desk, "unusable_asset")
    assert asset == "JAPAN" and "between JPY and USD" in message and not len(returns_of(desk, "JAPAN"))


def test_a_currencys_holiday_is_no_return_of_zero(new_desk):
    desk = new_desk(SETTINGS).put(PRICES).put(FX.replace("1.32", ""), feed="fx").ingest()
    assert returns_of(desk, "GBP") == pytest.approx([POUND.mean()] * 2)


def test_an_exchange_rate_that_stops_is_not_carried_on(new_desk):
    prices = simulated_prices(100)
    desk = new_desk('[universe]\ncurrency = "USD"\n[assets.A]\ncurrency = "GBP"\n').put(prices)
    desk.put(prices[:50].select("date", GBPUSD=pl.col("B") / 80), feed="fx").ingest()
    assert desk.value("select max(date) from returns where asset = 'A'") == prices[49, "date"]


def test_without_a_rate_the_excess_is_the_return_and_the_run_says_so(desk):
    prices = simulated_prices(30)
    desk.put(prices).ingest()
    assert returns_of(desk, column="excess_return") == pytest.approx(log_returns(prices)) and alerts_of(desk, "no_rate")


def test_4_92_and_0_0492_are_the_same_rate(new_desk):
    prices = simulated_prices(262, first="2023-01-03")
    prices = prices.filter(~pl.col("date").is_in([date(2023, month, 14) for month in (2, 3, 4, 6, 7, 8, 9, 11, 12)]))

    def earned_a_day(desk):
        return desk.ingest().value("select avg(log_return - excess_return) from returns")

    in_percent = new_desk().put(prices).put(prices.select("date", DTB3=4.92), feed="rates")
    assert earned_a_day(in_percent) == pytest.approx(0.000195, rel=0.04)
    desk = new_desk().put(prices).put(prices.select("date", rate=0.0492), "bills.csv", "rates")
    assert earned_a_day(desk) == 0 and "set unit" in alerts_of(desk, "file_set_aside")[0][1]
    desk.configure('[feeds.rates.files."bills.csv"]\nunit = "decimal"\n')
    assert earned_a_day(desk) == pytest.approx(0.000195, rel=0.04)


def test_a_direct_quote_counts_where_it_exists_and_a_cross_rate_elsewhere(new_desk):
    prices = simulated_prices(100)
    pound, euro = pl.col("B") / 80, pl.col("C") / 90
    desk = new_desk('[universe]\ncurrency = "USD"\n[assets.A]\ncurrency = "GBP"\n').put(prices)
    desk.put(prices.select("date", EURUSD=euro, EURGBP=euro / pound), "crosses.csv", "fx")
    desk.put(prices[60:].select("date", GBPUSD=1.001 * pound), "direct.csv", "fx").ingest()
    expected = log_returns(prices) + log_returns(prices, "B")
    expected[59] += log(1.001)
    assert returns_of(desk) == pytest.approx(expected)


@pytest.mark.parametrize(("factor", "kind"), [(1.5, "large_move"), (10, "unconfirmed_move"), (100, "unit_change")])
def test_a_huge_move_of_an_exchange_rate_in_use_raises_an_alert(new_desk, factor, kind):
    prices = simulated_prices(100)
    rates = prices.select("date", GBPUSD=pl.col("B") / 80, EURUSD=pl.col("C") / 90)
    rates[99, "GBPUSD"] *= factor
    rates[99, "EURUSD"] *= factor
    desk = new_desk('[universe]\ncurrency = "USD"\n[assets.A]\ncurrency = "GBP"\n').put(prices)
    [(subject, message)] = alerts_of(desk.put(rates, feed="fx").ingest(), kind)
    assert subject == "GBP/USD" and str(prices[99, "date"]) in message


def test_the_currency_setting_is_for_rates_whose_name_does_not_tell(new_desk):
    desk = new_desk(SETTINGS.replace("[assets]", 'currency = "GBP"\n[assets]')).put(PRICES).put(FX, feed="fx")
    desk.put(RATES.replace("GBP", "policy"), feed="rates").ingest()
    assert returns_of(desk, "US", "excess_return") == pytest.approx(OWN - DOLLAR_INTEREST, abs=1e-12)
    assert returns_of(desk, "HEDGED", "excess_return") == pytest.approx(OWN - POUND_INTEREST, abs=1e-12)


def test_a_pegged_rate_really_stands_still_while_a_floating_one_that_repeats_is_a_gap(new_desk):
    prices = simulated_prices(300)
    rates = prices.select("date", USDAED=3.6725, GBPUSD=pl.when(pl.int_range(300) < 297).then(pl.col("C") / 80))
    settings = '[universe]\ncurrency = "USD"\n[assets.A]\ncurrency = "AED"\n[assets.B]\ncurrency = "GBP"\n'
    desk = new_desk(QUICK + settings).put(prices).put(rates.fill_null(strategy="forward"), feed="fx").run()
    assert returns_of(desk) == pytest.approx(log_returns(prices)) and len(returns_of(desk, "B")) == 296
    assert desk.volatilities("sample")["A"] == pytest.approx(log_returns(prices).std() * np.sqrt(252))
    [(_, message)] = alerts_of(desk, "stale_feed")
    assert "GBP/USD" in message and "AED" not in message
