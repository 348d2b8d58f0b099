"""Two files that give different series under one name."""

import re
import shlex

import polars as pl
import pytest

from flows.job.turn import open_job
from flows.store.upkeep import forget
from tests.flows.cleaning.daily.looking import log_returns, open_alerts, returns_of
from tests.flows.desk import QUICK, simulated_prices

PRICES = simulated_prices(120)


def other(scale, rows=slice(None)):
    """B's prices under A's name."""
    return PRICES.select("date", A=pl.col("B") * scale)[rows]


@pytest.mark.parametrize(("scale", "rows"), [(1, slice(None)), (30, slice(None)), (0.5, slice(-4, None))])
def test_the_first_series_stays_and_the_alerts_command_chooses_the_second(desk, scale, rows):
    desk.put(PRICES.select("date", "A")).ingest().put(other(scale, rows), "new one.csv").ingest()
    assert returns_of(desk) == pytest.approx(log_returns(PRICES))
    assert desk.column("select distinct file from quarantine") == ["inbox/daily/new one.csv"]
    [message] = open_alerts(desk, "second_series")
    (desk.workspace.inbox / "daily" / "prices.csv").unlink()
    with open_job(desk.root, "forget") as job:
        forget(job.db, job.workspace, shlex.split(re.findall("`(covcast .+?)`", message)[0])[-1])
    assert returns_of(desk.ingest()) == pytest.approx(log_returns(other(scale, rows)))
    assert not open_alerts(desk, "second_series")


def test_two_exports_with_one_name_are_told_apart_by_the_setting(desk):
    for name, asset in (("Quotes.csv", "A"), ("Quotes (1).csv", "B")):
        desk.put(PRICES.select("date", Close=asset), name)
    [message] = open_alerts(desk.ingest(), "second_series")
    desk.configure(QUICK + re.findall(r"\[feeds.+?\]", message)[0] + '\nasset = "Other"\n')
    assert not open_alerts(desk.ingest(), "second_series")
    assert desk.column("select distinct asset from returns order by 1") == ["Other", "Quotes"]


def test_the_second_series_is_not_let_in_by_its_later_files(desk):
    desk.put(PRICES[:100]).ingest().put(other(3, slice(90, 110)), "b.csv").put(other(3, slice(105, 120)), "c.csv")
    assert returns_of(desk.ingest()) == pytest.approx(log_returns(PRICES[:100]))


def test_a_file_a_day_from_two_exchanges_raises_an_alert(desk):
    desk.put(PRICES[:-4])
    for row in range(116, 120):
        desk.put(PRICES[row], f"a{row}.csv").put(other(3, row), f"b{row}.csv")
    assert "do not move together on 4 recent dates" in open_alerts(desk.ingest(), "second_series")[0]


def test_returns_are_guarded_too(new_desk):
    returns = PRICES.select("date", pl.col("A", "B").pct_change()).drop_nulls()
    desk = new_desk('[feeds.returns]\nunit = "decimal"\n').put(returns, feed="returns").ingest()
    desk.put(returns.select("date", A="B"), "new.csv", "returns").ingest()
    assert returns_of(desk) == pytest.approx(log_returns(PRICES)) and open_alerts(desk, "second_series")


GENUINE = {
    "a split, rounded": (PRICES, PRICES.with_columns((pl.col("A") / 40).round(2))),
    "a dividend": (PRICES, PRICES.with_columns(pl.col("A") * pl.when(pl.int_range(120) < 70).then(0.98).otherwise(1))),
    "stale days": (PRICES.with_columns(A=pl.when(pl.int_range(120) < 90).then("A").forward_fill()), PRICES[90:]),
    "some wrong days": (pl.concat([PRICES[:110, :2], other(2, slice(110, None))]), PRICES[110:]),
}


@pytest.mark.parametrize("case", GENUINE)
def test_a_restatement_or_a_correction_still_wins(desk, case):
    first, second = GENUINE[case]
    desk.put(first).ingest().put(second, "new.csv").ingest()
    assert returns_of(desk)[-9:] == pytest.approx(log_returns(second)[-9:])
    assert not open_alerts(desk, "second_series")
