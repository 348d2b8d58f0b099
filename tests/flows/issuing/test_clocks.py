"""Forecasts and scores of series that are not all seen at the same instant."""

import gzip
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import covmodels
from flows import read_forecast
from flows.report.morning import Morning
from flows.report.page import write_pages
from flows.store.origins import Basis
from flows.store.published import open_published
from flows.store.record import evidence_since
from tests.flows import clocks
from tests.flows.cleaning.daily.looking import alerts_of
from tests.flows.desk import QUICK, simulated_prices
from tests.flows.store.format_1 import as_format_1
from tests.real_data import real

pytestmark = pytest.mark.filterwarnings("ignore:The newest prices are filled in")

OFF = "[universe]\nsynchronise = false\n"
MONTH = '[forecast]\nmodels = ["sample", "ewma_97"]\nhorizons = [1, 21]\nwarm_up = 0\n'


def correlation(desk, one, other, horizon=21, model="sample"):
    matrix = read_forecast(desk.root, horizon, model=model)
    return matrix.loc[one, other] / np.sqrt(matrix.loc[one, one] * matrix.loc[other, other])


@pytest.mark.parametrize("make", clocks.MARKETS, ids=lambda make: make.__name__)
def test_a_months_volatilities_and_correlations_are_those_of_the_true_process(new_desk, make):
    errors = [market.errors(market.run(new_desk)) for market in map(make, range(3))]
    volatilities, correlations = (np.mean(own, axis=0) for own in zip(*errors, strict=True))
    assert np.abs(volatilities).max() < 0.08 and np.abs(correlations).max() < 0.1


def test_origins_and_the_page_say_who_lags_and_turning_it_off_is_warned_of(new_desk):
    market = clocks.staggered(0, 600, regions=[0, 2, 2])
    desk = new_desk(MONTH).put(market.prices).run()
    columns = "frequency, currency, window_length, n_assets, is_synchronised, lagging_assets"
    assert desk.sql(f"select {columns} from origins").rows() == [("daily", None, 599, 3, True, ["A00"])]
    with open_published(desk.workspace) as db:
        assert "Synchronised: A00 answers" in write_pages(Morning(db, "desk"), desk.workspace.reports).read_text()
    assert not alerts_of(desk, "unsynchronised_closes")

    off = new_desk(MONTH + OFF).put(market.prices).run()
    returns = np.diff(np.log(market.prices[:, 1:].to_numpy()), axis=0)
    np.testing.assert_allclose(read_forecast(off.root, 21, model="sample"), 21 * np.cov(returns.T, bias=True))
    assert read_forecast(off.root, 1).equals(read_forecast(desk.root, 1))
    assert not off.value("select is_synchronised from origins")
    assert "synchronise = false" in alerts_of(off, "unsynchronised_closes")[0][1]


def test_the_true_model_ranks_first_and_a_bias_that_only_a_month_shows_raises_an_alert(new_desk):
    market = clocks.smoothed(1)
    days = market.prices["date"]
    variant = '[models.true]\nfamily = "ccc"\nmean = "var1"\n'
    desk = new_desk(variant + MONTH.replace('"ewma_97"', '"true", "iewma_250"') + OFF).put(market.prices)
    desk.backfill(days[600], days[-1], 21)
    assert desk.value("select model from leaderboard where horizon = 21 and loss = 'qlike' and rank = 1") == "true"
    realised = desk.value("select avg(covariance) from realised where horizon = 21 and asset_i = asset_j")
    assert realised == pytest.approx(market.truth[0, 0], rel=0.1)

    for settings, n_alerts in ((MONTH + OFF, 1), (MONTH, 0)):
        desk = new_desk(settings).put(market.prices).backfill(days[600], days[-1], 21)
        query = "select message from alerts where is_open and kind = 'risk_underforecast' and subject = 'equal_weight'"
        assert ["spells of 21 periods" in message for message in desk.column(query)] == [True] * n_alerts


def test_a_model_of_realised_covariances_and_its_proxy_get_the_cross_day_terms_once(new_desk):
    market = clocks.smoothed(0, 800)
    days, names, same_day = market.prices["date"], market.prices.columns[1:], clocks.alike(3, 0.5) / (1 - 0.3**2)
    rows = [(day, a, b, same_day[i, j]) for day in days for i, a in enumerate(names) for j, b in enumerate(names)]
    matrices = pl.DataFrame(rows, schema=["date", "asset_i", "asset_j", "covariance"], orient="row")
    desk = new_desk(MONTH.replace("ewma_97", "realised_average")).put(market.prices).put(matrices, feed="realised")
    volatilities, correlations = market.errors(desk.backfill(days[-22], days[-1], 21), "realised_average")
    assert np.abs(volatilities).max() < 0.1 and np.abs(correlations).max() < 0.1
    proxy = "select avg(covariance) from realised where horizon = 21 and proxy = 'intraday' and asset_i = asset_j"
    assert desk.value(proxy) == pytest.approx(market.truth[0, 0], rel=0.15)


def test_a_late_exchange_rate_is_named_and_its_scores_wait_until_they_can_be_right(new_desk):
    market = clocks.late_rates(0, 305)
    days, prices = market.prices["date"], market.prices[:300]
    late, timely = (new_desk(QUICK + clocks.IN_DOLLARS).put(prices) for _ in range(2))
    timely.put(market.rates, feed="fx").backfill(days[290], days[299])
    late.put(market.rates[:295], feed="fx").backfill(days[290], days[299])
    [(subject, message)] = alerts_of(late, "stale_feed")
    assert subject == "fx" and f"EUR/USD (last on {days[294]})" in message
    assert late.value("select max(as_of) from scores") == days[293]
    late.put(market.rates, feed="fx").run()
    assert late.sql("from realised order by all").equals(timely.sql("from realised order by all"))


def test_a_crash_in_local_prices_is_seen_while_the_exchange_rate_is_late(new_desk):
    market = clocks.late_rates(0, 300)
    market.prices[-1, "A01"] *= 0.96
    desk = market.run(new_desk, 'models = ["ewma"]\nwarm_up = 0\n')
    assert desk.volatilities(horizon=21)["A01"] > np.sqrt(252 * 0.06) * 0.035


@pytest.mark.parametrize("make", [clocks.carried, clocks.monthly, clocks.among_coins], ids=lambda make: make.__name__)
def test_a_schedule_or_a_weekend_is_no_fault(new_desk, make):
    market = make(0, 420)
    desk = new_desk(MONTH).put(market.prices).backfill(market.prices["date"][380], market.prices["date"][-1], 2)
    assert desk.column("select kind from alerts where kind in ('stale_feed', 'stale_price', 'asset_left_out')") == []
    assert bool(alerts_of(desk, "carried_forward")) == (make is not clocks.among_coins)


def test_a_fund_that_is_delivered_weekly_is_the_same_as_one_carried_forward(new_desk):
    prices = clocks.carried(0, 300).prices
    sparse = prices.with_columns(pl.when(clocks.ON_FRIDAYS).then("A02"))
    one, other = (new_desk(MONTH).put(data).run() for data in (prices, sparse))
    np.testing.assert_allclose(read_forecast(one.root, 21), read_forecast(other.root, 21))


def test_a_week_that_has_only_partly_come_is_a_gap_with_an_alert(new_desk):
    market = clocks.stopped_on_monday(0, 400)
    market.prices[-5, "A02"] *= 1.1
    desk = market.run(new_desk)
    assert desk.value("select max(date) from returns where asset = 'A02'") == market.prices["date"][-6]
    assert "A02" in alerts_of(desk, "stale_feed")[0][1]


@pytest.mark.parametrize("make", clocks.MARKETS, ids=lambda make: make.__name__)
def test_later_data_changes_nothing_and_a_backfill_equals_the_nights(new_desk, make):
    market = make(0, 420)
    days, settings = market.prices["date"], QUICK + market.settings
    # A day's rate that is stamped at the next day's start comes with that day.
    extra = int(make is clocks.rates_of_the_days_start)
    at_once, nightly = new_desk(settings).put(market.prices), new_desk(settings)
    if market.rates is not None:
        at_once.put(market.rates, "EURUSD=X.csv", "fx")
    every = 5 if make is clocks.stopped_on_monday else 3
    for last in range(384, 400, every):
        if market.rates is not None:
            nightly.put(market.rates.filter(pl.col("date") <= days[last + extra]), "EURUSD=X.csv", "fx")
        nightly.put(market.prices[: last + 1]).run(days[last])
    at_once.backfill(days[384], days[399], 1 if every == 5 else every)
    for one, other in zip(*([*desk.issued(), *desk.scored()[:2]] for desk in (at_once, nightly)), strict=True):
        assert one.height and one.equals(other)


def test_returns_of_stocks_among_coins_give_the_same_from_python(new_desk):
    market = clocks.among_coins(0, 700)
    prices = market.prices.to_pandas().set_index("date").apply(np.log)
    result = covmodels.forecast(prices.apply(lambda own: own.dropna().diff()), [21], models=["sample"], warm_up=0)
    np.testing.assert_allclose(result.covariance(21), read_forecast(market.run(new_desk).root, 21), rtol=1e-8)


@pytest.mark.parametrize("regions", [[0, 2, 2], [2, 2, 2]])
def test_an_earlier_record_is_kept_where_it_is_valid_and_the_user_is_told_once(new_desk, regions):
    prices, has_lag = clocks.staggered(0, 600, regions=regions).prices, regions[0] == 0
    days = prices["date"]
    desk = new_desk(QUICK + OFF).put(prices).backfill(days[500], days[590], 5)
    before = desk.issued()
    as_format_1(desk).configure(QUICK)
    desk.run(days[595]).run(days[596])
    assert all(one.equals(other) for one, other in zip(before, desk.issued(days[590]), strict=True))
    spreads = dict(desk.sql("select horizon, stddev(weight) from weights where as_of = ? group by 1", days[596]).rows())
    # The longer horizon borrows from the shorter, whatever became of its own evidence.
    assert min(spreads.values()) > 0.01
    with open_published(desk.workspace) as db:
        basis = Basis(desk.value("select distinct setup from origins"), "synchronised")
        assert {key.horizon for key, _ in evidence_since(db, basis, days[0])} == ({1} if has_lag else {1, 5})
    ranked = dict(desk.sql("select horizon, n_dates from leaderboard").rows())
    assert ranked == ({1: 20} if has_lag else {1: 20, 5: 19})
    [(_, message)] = alerts_of(desk, "method_changed")
    assert ("start afresh" in message) == has_lag


def test_a_store_of_the_first_release_can_be_read_before_any_run_has_migrated_it(desk):
    fixture = Path(__file__).parents[1] / "store" / "fixtures" / "format-1.duckdb.gz"
    desk.workspace.store.write_bytes(gzip.decompress(fixture.read_bytes()))
    with open_published(desk.workspace) as db:
        assert Morning(db, "desk").assets == list(read_forecast(desk.root)) == ["A", "B", "C"]


def test_daily_dates_after_sparse_ones_remove_no_test(new_desk):
    prices = simulated_prices(500)
    days, settings = prices["date"], '[forecast]\nmodels = ["sample", "ewma"]\nhorizons = [21, 80]\n'
    desk = new_desk(settings + "[monitor]\nwindow = 45\n").put(prices).backfill(days[100], days[350], 5)
    for first, last in ((351, 351), (352, 380), (381, 440)):
        desk.backfill(days[first], days[last])
        assert desk.column("select distinct confidence_p_value >= 0 from leaderboard where horizon = 21") == [True]
        assert desk.column("select distinct isfinite(bias_p_value) from calibration where horizon = 80") == [True]


def test_new_york_with_tokyo(new_desk):
    desk = new_desk(MONTH).put(real("world/SP500.csv")).put(real("world/NIKKEI.csv")).run(date(2015, 12, 30))
    assert correlation(desk, "SP500", "NIKKEI") > 0.5 and correlation(desk, "SP500", "NIKKEI", 1) < 0.25
    assert desk.value("select lagging_assets from origins") == ["NIKKEI"]


@pytest.mark.parametrize("name", ["us_stocks_471.parquet", "index_members.parquet"])
def test_stocks_of_one_exchange_are_synchronous(new_desk, name):
    desk = new_desk(MONTH.replace('"sample", "ewma_97"', '"shrinkage"')).put(real(f"daily/{name}")).run()
    assert not desk.value("select is_synchronised from origins") and not alerts_of(desk, "unsynchronised_closes")
