"""Trading days, unfinished bars, weekends, weeks and months."""

import os
from datetime import UTC, date, datetime, timedelta

import exchange_calendars
import numpy as np
import polars as pl
import pytest

from flows.cleaning.exchange import Exchange
from flows.workspace import clock
from flows.workspace.errors import UsageError
from tests.flows.cleaning.daily.looking import alerts_of, changed, log_returns, returns_of
from tests.flows.desk import simulated_prices

PRICES = simulated_prices(400)
DATES = PRICES["date"].to_list()
DECIMAL = '[feeds.returns]\nunit = "decimal"\n'


def last_of(prices, period):
    return prices.filter(pl.col("date") == pl.col("date").max().over(pl.col("date").dt.truncate(period)))


def as_returns(prices):
    return prices.select("date", pl.exclude("date").pct_change()).drop_nulls()


@pytest.mark.parametrize(
    ("setting", "before", "after"),
    [("", (19, 59), (20, 1)), ('[universe]\ncalendar = "XLON"\n', (15, 29), (15, 31))],
)
def test_a_bar_saved_before_the_close_is_never_used(new_desk, monkeypatch, setting, before, after):
    desk, today = new_desk(setting), DATES[-1]

    def deliver(prices, time):
        moment = datetime(today.year, today.month, today.day, *time, tzinfo=UTC).timestamp()
        os.utime(desk.put(prices).workspace.inbox / "daily" / "prices.csv", (moment, moment))
        monkeypatch.setattr(clock, "now", lambda: clock.from_timestamp(moment))
        return desk.ingest().value("select max(date) from returns")

    assert deliver(changed(PRICES, -1, PRICES[-1, "A"] + 1), before) == DATES[-2]
    monkeypatch.setattr(clock, "now", lambda: datetime(2022, 1, 1))
    assert desk.ingest().value("select max(date) from returns") == DATES[-2]
    assert desk.value("select count(*) from quarantine where reason like '%before that day''s close%'") == 3
    assert deliver(PRICES, after) == today
    assert returns_of(desk)[-1] == pytest.approx(log_returns(PRICES)[-1]) and desk.sql("from quarantine").is_empty()


def test_a_bar_that_was_saved_the_evening_before_its_close_waits_too(desk):
    evening = datetime(2021, 7, 16, 2, tzinfo=UTC).timestamp()
    assert DATES[-1] == date(2021, 7, 16)
    os.utime(desk.put(PRICES).workspace.inbox / "daily" / "prices.csv", (evening, evening))
    assert desk.ingest().value("select max(date) from returns") == DATES[-2]


@pytest.mark.parametrize(
    ("step", "last", "saved", "n_returns"),
    [
        ("1w", date(2020, 12, 28), (2020, 12, 30), 10),
        ("1w", date(2020, 12, 28), (2021, 1, 2), 11),
        ("1mo", date(2020, 12, 1), (2020, 12, 15), 10),
        ("1mo", date(2020, 12, 1), (2021, 1, 2), 11),
    ],
)
def test_a_bar_stamped_with_its_first_day_waits_if_it_was_saved_before_its_last(desk, step, last, saved, n_returns):
    dates = pl.date_range(date(2019, 4, 1), last, step, eager=True).tail(12)
    moment = datetime(*saved, 23, tzinfo=UTC).timestamp()
    desk.put(pl.DataFrame({"date": dates, "A": range(100, 112)}))
    os.utime(desk.workspace.inbox / "daily" / "prices.csv", (moment, moment))
    assert desk.ingest().value("select count(*) from returns") == n_returns


@pytest.mark.parametrize(("saved", "last"), [((2020, 12, 15), 11), ((2021, 1, 2), 12), ((1980, 1, 1), 12)])
def test_a_month_that_was_saved_before_its_end_waits_unless_the_files_date_is_absurd(desk, saved, last):
    moment = datetime(*saved, 18, tzinfo=UTC).timestamp()
    desk.put("date,A\n" + "".join(f"2020-{month:02},{100 + month}\n" for month in range(1, 13)))
    os.utime(desk.workspace.inbox / "daily" / "prices.csv", (moment, moment))
    assert desk.ingest().value("select max(date) from returns").month == last


def test_a_calendar_drops_holidays_and_knows_a_missing_session(new_desk):
    desk = new_desk('[universe]\ncalendar = "XNYS"\n').put(PRICES.filter(pl.col("date") != date(2020, 3, 4))).ingest()
    spans = dict(desk.sql("select date, span from returns where asset = 'A'").rows())
    assert date(2020, 1, 20) not in spans and spans[date(2020, 1, 21)] == 1
    assert spans[date(2020, 3, 4)] == spans[date(2020, 3, 5)] == 2
    assert returns_of(desk).sum() == pytest.approx(log_returns(PRICES).sum())


def test_an_unknown_calendar_is_named(new_desk):
    with pytest.raises(UsageError, match=r"universe\.calendar.*XNYSE"):
        new_desk('[universe]\ncalendar = "XNYSE"\n').put(PRICES).ingest()


def test_markets_with_different_holidays(desk):
    prices = changed(changed(changed(PRICES, [100, 200], np.nan), 200, np.nan, "B"), 300, np.nan, "C")
    desk.put(prices).ingest()
    longer = desk.sql("select asset, date from returns where span > 1 order by all").rows()
    assert longer == [("A", DATES[100]), ("A", DATES[101]), ("C", DATES[300]), ("C", DATES[301])]
    assert not desk.column("select asset from returns where date = ?", DATES[200])
    for asset in "ABC":
        assert returns_of(desk, asset).sum() == pytest.approx(log_returns(PRICES, asset).sum())


def test_weeks_without_any_data_are_not_one_day(desk):
    desk.put(pl.concat([PRICES[:100], PRICES[115:]])).ingest()
    assert desk.value("select span from returns where asset = 'A' and date = ?", DATES[115]) == 16


COINS = simulated_prices(500, ["BTC"], seed=1).with_columns(date=np.datetime64("2020-01-06") + np.arange(500))


@pytest.mark.parametrize("feed", ["daily", "returns"])
def test_a_weekend_counts_in_mondays_return_beside_stocks(new_desk, feed):
    desk = new_desk(DECIMAL).put(PRICES[:360]).put(COINS if feed == "daily" else as_returns(COINS), "c.csv", feed)
    weekdays = COINS.filter(pl.col("date").dt.weekday() < 6)
    assert returns_of(desk.ingest(), "BTC") == pytest.approx(log_returns(weekdays, "BTC"))


def test_assets_that_all_trade_at_weekends_have_365_days_a_year(desk):
    desk.put(COINS).run()
    assert returns_of(desk, "BTC") == pytest.approx(log_returns(COINS, "BTC"))
    variance = desk.value("select covariance from latest_forecast where horizon = 1")
    assert desk.volatilities()["BTC"] == pytest.approx(np.sqrt(365 * variance))


@pytest.mark.parametrize(("frequency", "period"), [("weekly", "1w"), ("monthly", "1mo")])
@pytest.mark.parametrize("feed", ["daily", "returns"])
def test_days_add_up_to_finished_weeks_and_months(new_desk, frequency, period, feed):
    prices = PRICES[:398]
    desk = new_desk(f'[universe]\nfrequency = "{frequency}"\n{DECIMAL}')
    desk.put(prices if feed == "daily" else as_returns(prices), feed=feed).ingest()
    ends = last_of(prices, period)[:-1]
    assert desk.column("select distinct date from returns order by 1") == ends["date"].to_list()[1:]
    assert returns_of(desk) == pytest.approx(log_returns(ends))


@pytest.mark.parametrize(("period", "a_year"), [("1w", 52), ("1mo", 12)])
def test_weekly_and_monthly_files_set_the_frequency(new_desk, period, a_year):
    prices = last_of(simulated_prices(1300, first="2015-01-05"), period)[:-1]
    desk = new_desk().put(prices).run()
    assert returns_of(desk) == pytest.approx(log_returns(prices))
    variance = desk.value(
        "select covariance from latest_forecast where horizon = 1 and asset_i = 'A' and asset_j = 'A'"
    )
    assert desk.volatilities()["A"] == pytest.approx(np.sqrt(a_year * variance))
    with pytest.raises(UsageError, match='cannot be "daily"'):
        new_desk('[universe]\nfrequency = "daily"\n').put(prices).ingest()


def test_monthly_returns_are_never_taken_for_a_days(new_desk):
    monthly = as_returns(last_of(PRICES, "1mo")).select("date", "A", M="B")
    desk = new_desk(DECIMAL).put(as_returns(PRICES), "a.csv", "returns").put(monthly, "b.csv", "returns").ingest()
    assert returns_of(desk) == pytest.approx(log_returns(PRICES)) and not len(returns_of(desk, "M"))
    assert [subject for subject, _ in alerts_of(desk, "unusable_asset")] == ["A", "M"]


@pytest.mark.parametrize("name", exchange_calendars.get_calendar_names(include_aliases=False))
def test_every_calendar_has_days_and_hours_within_and_beyond_its_bounds(name):
    exchange, seen = Exchange(name), np.busday_offset("2024-03-04", np.arange(60))
    known = exchange_calendars.get_calendar(name, start="2024-01-01", end="2024-12-31")
    expected = known.sessions_in_range(str(seen[0]), str(seen[-1])).to_numpy().astype("datetime64[D]")
    np.testing.assert_array_equal(exchange.trading_days(seen), expected)
    first, last = exchange.bounds
    beyond = [np.datetime64(bound) + step for bound, step in ((first, -400), (last, 30)) if 1900 < bound.year < 2200]
    for day in (expected[0], *beyond):
        opens, closes = exchange.hours(day.item())
        assert opens < closes and exchange.first_unfinished_day(closes) > exchange.day_at(opens) - timedelta(1)
    for day in beyond:
        np.testing.assert_array_equal(exchange.trading_days(day + np.array([0, 1, 5])), day + np.array([0, 1, 5]))


def test_past_the_end_of_a_calendar_the_data_gives_the_days_and_an_alert_says_so(new_desk, monkeypatch):
    _, last = Exchange("XSHG").bounds
    monkeypatch.setattr(clock, "now", lambda: datetime(last.year + 1, 6, 1))
    prices = simulated_prices(30, first=np.busday_offset(last, 1, "backward"))
    prices = prices.filter(~pl.int_range(30).is_between(10, 14))
    desk = new_desk('[universe]\ncalendar = "XSHG"\n').put(prices).ingest()
    assert returns_of(desk) == pytest.approx(log_returns(prices))
    [(subject, message)] = alerts_of(desk, "calendar_out_of_range")
    assert subject == "XSHG" and str(last) in message


def test_a_market_that_trades_on_sundays_and_predates_its_calendar(new_desk):
    prices = simulated_prices(60).with_columns(date=np.busday_offset("2019-03-03", np.arange(60), weekmask="1111001"))
    desk = new_desk('[universe]\ncalendar = "XSAU"\n').put(prices).ingest()
    assert returns_of(desk) == pytest.approx(log_returns(prices))
    assert "begins on" in alerts_of(desk, "calendar_out_of_range")[0][1]


def test_each_date_has_the_frequency_of_the_data_up_to_it(new_desk):
    prices = simulated_prices(900)
    mixed = pl.concat([prices[4:500:5], prices[500:]])
    whole, cut = (new_desk().put(data) for data in (mixed, mixed[:100]))
    for desk in (whole, cut):
        desk.backfill(prices["date"][400], prices["date"][499], every=3)
    assert all(one.height and one.equals(other) for one, other in zip(whole.issued(), cut.issued(), strict=True))
    whole.backfill(prices["date"][495], prices["date"][899], every=100)
    assert whole.column("select distinct frequency from origins where as_of <= ?", prices["date"][499]) == ["weekly"]
    assert whole.column("select distinct frequency from origins where as_of > ?", prices["date"][650]) == ["daily"]
    assert whole.volatilities("sample")["A"] == pytest.approx(0.01 * np.sqrt(252), rel=0.08)
