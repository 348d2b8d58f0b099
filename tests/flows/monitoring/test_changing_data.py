"""Data that is restated, or comes in part."""

import re
import shlex
from datetime import datetime

import polars as pl
import pytest

from flows.monitoring import delivery
from flows.monitoring.health import health
from flows.workspace import clock
from flows.workspace.errors import UsageError
from tests.flows.cleaning.daily.looking import alerts_of, changed, log_returns, open_alerts, paste, returns_of
from tests.flows.desk import QUICK, simulated_prices

PRICES = simulated_prices(400, "ABCDE")
DAYS = PRICES["date"].to_list()


def test_a_mended_price_raises_an_alert_until_the_forecast_is_reissued(new_desk):
    desk = new_desk().put(changed(PRICES, -3, 1.15 * PRICES[-3, "A"])).run().put(PRICES).run()
    [message] = open_alerts(desk, "input_restated")
    assert "A's recent volatility goes from" in message and "B's" not in message.split("A's")[0]
    assert shlex.split(re.findall("`(.+)`", message)[0]) == ["covcast", "-C", str(desk.root), "run", "--force"]
    assert open_alerts(desk.run(), "input_restated") and not open_alerts(desk.run(force=True), "input_restated")
    assert desk.volatilities() == new_desk().put(PRICES).run().volatilities()


def test_a_history_that_is_restated_for_a_dividend_or_a_split_raises_nothing(desk):
    desk.put(PRICES).run().put(PRICES.with_columns((pl.col("A") * 0.987).round(4), pl.col("B") / 4)).run()
    assert not alerts_of(desk, "input_restated")


def test_one_days_overlap_with_a_lower_price_is_a_dividend_unless_it_takes_back_an_unusual_move(new_desk):
    desk = new_desk().put(PRICES[:-1]).ingest().put(PRICES[-2:].with_columns(pl.col("A") * 0.98), "next.csv").ingest()
    assert returns_of(desk) == pytest.approx(log_returns(PRICES))
    paste(desk, "overlap_in_doubt")
    assert returns_of(desk.ingest())[-2] == pytest.approx(log_returns(PRICES)[-2] - 0.0202, abs=1e-4)

    desk = (
        new_desk().put(changed(PRICES, -2, 1.1 * PRICES[-2, "A"])[:-1]).ingest().put(PRICES[-2:], "next.csv").ingest()
    )
    assert returns_of(desk) == pytest.approx(log_returns(PRICES)) and not alerts_of(desk, "overlap_in_doubt")


def test_a_day_that_has_come_in_part_names_what_is_missing(desk, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: datetime.combine(DAYS[-1], datetime.min.time()).replace(hour=23))
    assert health(desk.put(PRICES[:-1]).run().workspace)["healthy"]
    [message] = open_alerts(desk.put(PRICES[-1:, :3], "today.csv").run(), "partial_delivery")
    assert f"{DAYS[-1]} has come for only 2 of 5 assets. Missing: C, D, E." in message
    assert not health(desk.workspace)["healthy"]
    assert health(desk.put(PRICES[-1:], "today.csv").run().workspace)["healthy"]


def test_a_past_holiday_of_most_markets_is_no_partial_delivery(desk):
    is_holiday = pl.int_range(400).is_in([300, 395])
    assert not alerts_of(
        desk.put(PRICES.with_columns(pl.when(~is_holiday).then(pl.col("B", "C", "D", "E")))).ingest(),
        "partial_delivery",
    )


def test_status_refuses_a_misspelt_calendar(desk):
    desk.put(PRICES).run().configure(f'{QUICK}[universe]\ncalendar = "XNSY"\n')
    with pytest.raises(UsageError, match="unknown calendar"):
        health(desk.workspace)


def test_the_webhooks_text_begins_with_errors_groups_what_is_alike_and_counts_the_rest():
    def alert(severity, kind, subject):
        return {"severity": severity, "kind": kind, "subject": subject, "message": f"About {subject}."}

    alerts = [alert("warning", "spike", f"S{k}") for k in range(41)] + [
        alert("info", f"kind {k}", "x") for k in range(33)
    ]
    lines = delivery._lines([*alerts, alert("error", "file_set_aside", "a.csv")])
    assert lines[0] == "[error] About a.csv." and lines[1].startswith("[warning] 41 of spike (S0, S1")
    assert len(lines) == 31 and lines[-1].startswith("And 5 more")
