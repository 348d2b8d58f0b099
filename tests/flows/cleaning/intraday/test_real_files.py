"""Real ticks, bars, matrices and chains, against figures from elsewhere."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.flows.cleaning.intraday.market import LOCAL, STANDARD, removed, stored
from tests.real_data import real


def loaded(desk, feed, *names):
    for name in names:
        desk.put(real(f"{feed}/{name}"), feed=feed)
    assert desk.ingest().column("select distinct status from files") == ["loaded"]
    return desk


def test_trades_match_a_separate_calculation(new_desk):
    desk = loaded(new_desk(STANDARD), "intraday", "trades_4_stocks_5_days.parquet")
    matrix = 1e6 * stored(desk, "2013-10-08")
    assert [*matrix.diagonal(), matrix[0, 1], matrix[2, 3]] == approx([161.7, 143.9, 62.2, 54.2, 101.9, 33.8], rel=0.05)
    assert desk.value("select sum(n_ticks)::int from tick_counts") == 2_793_812
    assert desk.value("select count(*) from realised_daily") == 5 * 16


def test_one_minute_prices_match_r(new_desk):
    desk = new_desk(f'{STANDARD}interval = "1m"\nskip_open = "0m"\n{LOCAL}')
    assert stored(loaded(desk, "intraday", "one_minute_wide.csv"), "2001-08-04").sum() == approx(0.00081828, rel=1e-4)
    assert desk.value("select count(distinct date) from realised_daily") == 22


def test_taq_trades_and_quotes_agree(new_desk):
    desk, variances = new_desk(), {}
    for prices in ("trades", "quotes"):
        desk.configure(f'[intraday]\nprices = "{prices}"')
        loaded(desk, "intraday", "taq_trades.csv.gz", "taq_quotes.csv.gz")
        assert desk.column("select distinct source from tick_counts") == [prices]
        assert removed(desk, "XXX")["condition" if prices == "trades" else "other_exchange"] > 0
        variances[prices] = desk.column("select covariance from realised_daily order by date")
    assert len(variances["trades"]) == 2
    assert variances["quotes"] == approx(variances["trades"], rel=0.15)


def test_bars_with_gaps_and_hours_outside_the_session(new_desk):
    bars = pl.read_parquet(real("intraday/etf_bars_5min.parquet")).filter(pl.col("timestamp").dt.year() == 2021)
    found, told = (new_desk(chosen) for chosen in ("", '[feeds.intraday]\nbar_stamp = "start"'))
    for desk in (found, told):
        desk.put(bars, "bars.parquet", "intraday").ingest()
    assert found.sql("from realised_daily order by all").equals(told.sql("from realised_daily order by all"))
    assert found.value("select count(distinct date) from realised_daily") == 252
    assert np.linalg.eigvalsh(stored(found, "2021-11-26"))[0] > 0


def test_the_banks_matrices_are_stored_as_delivered(desk):
    loaded(desk, "realised", "banks.csv.gz")
    assert stored(desk, "2012-01-03")[0, :2] == approx([0.000425643994069283, 0.000335149808129372], rel=1e-12)
    assert desk.value("select count(*) from realised_daily") == 2517 * 25


@pytest.fixture
def with_rate(new_desk):
    desk = new_desk('[feeds.rates]\nunit = "percent"\nbasis = "continuous"')
    return desk.put("date,USD\n2026-02-10,3.7\n2026-02-11,3.7\n", feed="rates")


def test_options_match_a_separate_calculation(with_rate):
    names = [f"{name}_2026-02-{day}.csv.gz" for name in ("SPY", "AAPL", "AMZN", "NVDA", "TSLA") for day in (11, 13)]
    desk = loaded(with_rate, "options", *names)
    assert desk.value("select count(*) from implied_moments") == 10 * 5
    query = "select asset, sqrt(12 * variance), skewness, beta from implied_moments where horizon = 21 and date = ?"
    found = {name: figures for name, *figures in desk.sql(query, date(2026, 2, 11)).rows()}
    expected = {
        "SPY": (0.149, -0.91, 1),
        "AAPL": (0.240, -0.35, 1.16),
        "AMZN": (0.340, -0.30, 1.57),
        "NVDA": (0.466, -0.26, 2.06),
    }
    for name, figures in expected.items():
        assert found[name] == approx(figures, rel=0.05)
