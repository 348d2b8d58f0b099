"""Bars and exchange rates whose stamp is not the moment of their price."""

import numpy as np
import polars as pl
import pytest

from flows.job.turn import open_job
from tests.flows import clocks
from tests.flows.cleaning.daily.looking import alerts_of, log_returns, returns_of
from tests.flows.desk import QUICK
from tests.flows.store.format_1 import as_format_1
from tests.real_data import real

DAILY = clocks.priced(clocks.draws(0, clocks.alike(2, 0.8), 1300))
WEEKS = DAILY[4::5]
MONTHS = DAILY.group_by(pl.col("date").dt.truncate("1mo").alias("month"), maintain_order=True).last().drop("month")[:-1]
DATE = pl.col("date")


def stamped(new_desk, bars, stamp, settings="", other=None):
    desk = new_desk(QUICK + settings).put((bars if other is None else other).select("date", "A00"), "ends.csv")
    return desk.put(bars.select(stamp, "A01"), "other.csv").ingest()


@pytest.mark.parametrize(
    ("bars", "stamp", "is_moved"),
    [
        (WEEKS, DATE.dt.offset_by("-5d"), True),
        (WEEKS, DATE.dt.offset_by("-4d"), True),
        (WEEKS, DATE.dt.offset_by("2d"), False),
        (MONTHS, DATE.dt.month_start(), True),
    ],
    ids=["sunday before", "monday", "sunday after", "first of the month"],
)
def test_bars_meet_those_of_their_own_period_however_they_are_stamped(new_desk, bars, stamp, is_moved):
    desk = stamped(new_desk, bars, stamp)
    assert returns_of(desk, "A01") == pytest.approx(log_returns(bars, "A01"))
    assert desk.value("select count(distinct date) from returns") == bars.height - 1
    assert bool(alerts_of(desk, "bars_redated")) == is_moved and not alerts_of(desk, "stamp_in_doubt")


def test_where_the_data_cannot_tell_an_alert_names_the_setting_that_does(new_desk):
    unrelated = clocks.priced(clocks.draws(1, clocks.alike(1, 0), 1300))[4::5]
    desk = stamped(new_desk, WEEKS, DATE.dt.offset_by("-5d"), other=unrelated)
    [(_, message)] = alerts_of(desk, "stamp_in_doubt")
    assert "A01" in message and "bar_stamp" in message
    desk.configure('[feeds.daily]\nbar_stamp = "start"\n')
    assert (
        desk.ingest().column("select date from returns where asset = 'A01' order by 1") == WEEKS["date"][1:].to_list()
    )
    assert not desk.value("select is_open from alerts where kind = 'stamp_in_doubt'")


def euro(new_desk, bars, feed="fx"):
    settings = '[universe]\ncurrency = "USD"\n[assets.EUR]\nclass = "currency"\n' * (feed == "fx")
    desk = new_desk(QUICK + settings).put(DAILY[:100]).put(bars, "EURUSD=X.csv", feed).ingest()
    return desk, dict(desk.sql("select date, log_return from returns where starts_with(asset, 'EUR')").rows())


BARS = clocks.rates_of_the_days_start(0, 100).rates
ENDS = BARS["Open"].shift(-1)
MOVES = dict(zip(BARS["date"][1:-1], np.diff(np.log(ENDS[:-1].to_numpy())), strict=True))


@pytest.mark.parametrize("feed", ["fx", "daily"])
def test_a_close_that_is_the_days_start_gives_way_to_the_next_open(new_desk, feed):
    desk, moves = euro(new_desk, BARS, feed)
    assert moves == pytest.approx(MOVES)
    assert "day's start" in desk.value("select message from files where contains(file, '=X')")


@pytest.mark.parametrize(
    "columns",
    [{"Close": ENDS}, {"Close": ENDS, "Open": ENDS}, dict.fromkeys(("Open", "High", "Low", "Close"), ENDS)],
    ids=["true bars", "the open repeats the close", "flat bars"],
)
def test_a_close_that_is_the_days_end_is_left_alone(new_desk, columns):
    assert euro(new_desk, BARS.with_columns(**columns)[:-1])[1] == pytest.approx(MOVES)


def test_a_store_of_the_first_release_reads_its_bars_of_rates_again(new_desk):
    desk, _ = euro(new_desk, BARS)
    with open_job(desk.root, "test") as job:
        job.db.run("update raw.observations set date = date + 1 where file_id = 2")
    as_format_1(desk)
    assert dict(desk.ingest().sql("select date, log_return from returns where asset = 'EUR'").rows()) == pytest.approx(
        MOVES
    )


def test_sterling_falls_on_the_day_after_the_referendum(new_desk):
    desk = new_desk('[universe]\ncurrency = "USD"\n[assets.GBP]\nclass = "currency"\n')
    desk.put(real("daily/sp500_index.csv.gz")).put(real("fx/GBPUSD=X.csv"), feed="fx").ingest()
    assert str(desk.value("select arg_min(date, log_return) from returns where asset = 'GBP'")) == "2016-06-24"
    together = "select corr(a.log_return, b.log_return) from returns a join returns b using (date)"
    assert desk.value(f"{together} where a.asset < b.asset and year(date) between 2011 and 2015") > 0.22
