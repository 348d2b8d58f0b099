"""Scheduled nights and `status`, around 4 July 2024, by a stand-in clock."""

import logging
import os
from datetime import date, datetime

import polars as pl
import pytest

import flows.nightly
from flows import CovcastError
from flows.monitoring import delivery
from flows.monitoring.health import health
from flows.workspace import clock
from tests.flows.desk import QUICK, simulated_prices

HOLIDAYS = [date(2024, *day) for day in ((2, 19), (3, 29), (5, 27), (6, 19), (7, 4))]
PRICES = simulated_prices(120, first="2024-02-01").filter(~pl.col("date").is_in(HOLIDAYS))


@pytest.fixture
def evening(desk, monkeypatch):
    """Sets the clock to 19:00 in New York on a day of July, with prices delivered up to another."""
    desk.configure(QUICK + '[schedule]\nretry_every = "0.01s"\ndeadline = "0s"\n')
    monkeypatch.setattr(flows.nightly, "get_run_logger", logging.getLogger)

    def set_to(today, delivered):
        monkeypatch.setattr(clock, "now", lambda: datetime(2024, 7, today, 23))
        desk.put(PRICES.filter(pl.col("date") <= date(2024, 7, delivered)))
        os.utime(desk.workspace.inbox / "daily" / "prices.csv", (0, 10**9 + delivered))
        return desk

    return set_to


def issued_days(desk):
    return desk.column("select day(as_of) from fits where model = 'ewma'")


def test_a_holiday_is_a_quiet_no_op_and_downtime_is_caught_up(evening):
    evening(3, 3).run(scheduled=True)
    desk = evening(4, 3).run(scheduled=True)
    assert issued_days(desk) == [3] and health(desk.workspace)["healthy"]
    assert desk.column("select kind from alerts") == ["no_rate"]
    assert issued_days(evening(10, 10).run(scheduled=True).run(scheduled=True)) == [3, 5, 8, 9, 10]


def test_late_data_is_waited_for(evening, monkeypatch):
    desk = evening(5, 3)
    desk.configure(QUICK + '[schedule]\nretry_every = "0.01s"\ndeadline = "1h"\n')
    monkeypatch.setattr(flows.nightly.time, "sleep", lambda seconds: evening(5, 5))
    assert issued_days(desk.run(scheduled=True)) == [5]


def test_data_that_misses_the_deadline_fails_the_night_and_status_until_it_comes(evening):
    evening(3, 3).run(scheduled=True)
    desk = evening(5, 3)
    with pytest.raises(CovcastError, match="2024-07-05 did not come"):
        desk.run(scheduled=True)
    state = health(desk.workspace)
    assert not state["healthy"] and state["forecast_age_days"] == 2
    assert ("error", "stale_data") in [(alert["severity"], alert["kind"]) for alert in state["open_alerts"]]
    assert not health(desk.run().workspace)["healthy"]

    evening(6, 5).run()
    assert health(desk.workspace)["healthy"]


def test_a_warning_of_old_data_becomes_an_error_at_the_deadline_and_is_passed_on_once_more(evening, monkeypatch):
    events = []
    monkeypatch.setattr(delivery, "emit_event", lambda name, resource, payload: events.append(payload))
    desk = evening(9, 3).run()
    for _ in range(2):
        with pytest.raises(CovcastError, match="did not come"):
            desk.run(scheduled=True)
    assert desk.value("select severity from alerts where kind = 'stale_data'") == "error"
    assert [event["severity"] for event in events if event["kind"] == "stale_data"] == ["warning", "error"]


@pytest.mark.parametrize("comes", [True, False])
def test_a_late_asset_is_waited_for_and_named_if_it_does_not_come(evening, monkeypatch, comes):
    desk, today = evening(5, 5), pl.col("date") == date(2024, 7, 5)
    desk.configure(QUICK + f'[schedule]\nretry_every = "0.01s"\ndeadline = "{int(comes)}h"\n')
    desk.put(PRICES.filter(pl.col("date") <= date(2024, 7, 5)).with_columns(pl.when(~today).then("B")))
    monkeypatch.setattr(flows.nightly.time, "sleep", lambda seconds: evening(5, 5))
    assert issued_days(desk.run(scheduled=True)) == [5]
    warnings = desk.column("select message from alerts where severity <> 'info'")
    assert ["lacks that day's value of B" in message for message in warnings] == ([] if comes else [True])


def test_by_hand_old_data_is_forecast_and_called_old_and_only_status_fails(evening):
    desk = evening(9, 3).run()
    assert "ends on 2024-07-03" in desk.value("select message from alerts where kind = 'stale_data'")
    assert health(desk.workspace)["problems"] == ["the data is stale"]
    evening(9, 9).ingest()
    assert health(desk.workspace)["problems"] == ["the forecast is stale: it is older than the data"]


def test_a_scheduled_night_that_fails_says_why_in_an_alert(evening):
    desk = evening(3, 3)
    desk.configure('[forecast]\nmodels = ["dccc"]\n')
    for _ in range(2):
        with pytest.raises(CovcastError):
            desk.run(scheduled=True)
    assert "unknown model" in desk.value("select message from alerts where kind = 'run_failed'")
    desk.configure(QUICK)
    assert health(desk.run(scheduled=True).workspace)["healthy"]
