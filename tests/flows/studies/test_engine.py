"""What all studies share: the sample, the messages, the page, and the store that they leave alone."""

import re
from datetime import date

import polars as pl
import pytest

from flows.studies import zakamulin
from flows.studies.lab import named
from flows.studies.trial import Target, Trial
from flows.workspace.errors import CovcastError, UsageError
from tests.flows.desk import QUICK, simulated_prices
from tests.flows.studies.running import Results

PRICES = simulated_prices(560)


@pytest.fixture(autouse=True)
def quick_models(monkeypatch):
    monkeypatch.setattr(zakamulin, "_MODELS", named("sample", "ewma_97"))


def test_a_study_leaves_the_nightly_forecasts_alone(desk):
    desk.put(PRICES).backfill("2021-06-01", "2021-06-03")
    before = [*desk.issued(), *desk.scored()]
    Results(desk, "zakamulin")
    assert all(one.equals(other) for one, other in zip(before, [*desk.issued(), *desk.scored()], strict=True))


def test_the_dates_bound_what_is_forecast_and_later_data_changes_nothing(new_desk):
    wild = PRICES.with_columns(pl.when(pl.col("date") > date(2021, 10, 29)).then(pl.col("A") ** 1.1).otherwise("A"))
    cut = PRICES.filter(pl.col("date") <= date(2021, 10, 29))
    one, other = (Results(new_desk().put(rows), "zakamulin", "2021-01-15", "2021-10-31") for rows in (wild, cut))
    assert "9 forecasts, of the periods from 2021-02-01 to 2021-10-29" in one.notes
    assert one.table().equals(other.table())


def test_an_unfinished_month_is_not_judged_and_an_early_start_is_reported(desk):
    notes = Results(desk.put(PRICES), "zakamulin", "2019-01-01").notes
    assert "to 2022-01-31" in notes and "No forecast is made before 2020-12-21" in notes


def test_assets_that_list_late_or_stop_early_are_left_out_by_name(desk):
    row, more = pl.int_range(pl.len()), simulated_prices(560, ("LATE", "GONE"), seed=3)
    more = more.select(pl.when(row > 200).then("LATE"), pl.when(row < 450).then("GONE"))
    notes = Results(desk.put(PRICES.hstack(more)), "zakamulin").notes
    assert "3 assets: A, B, C." in notes and "throughout the study: GONE, LATE." in notes


def test_a_model_that_cannot_run_is_left_out_with_its_reason(desk, monkeypatch):
    monkeypatch.setattr(zakamulin, "_MODELS", named("sample", "figarch_dcc"))
    results = Results(desk.put(PRICES), "zakamulin")
    assert results.table()["model"].to_list() == ["sample"]
    assert "figarch_dcc is left out: figarch needs 1000 observations" in results.notes
    assert results.row("fits", model="figarch_dcc")["skipped"] == 13


def test_a_weekly_workspace_of_daily_data_is_studied_by_the_day(new_desk):
    daily, weekly = (new_desk(more + QUICK).put(PRICES) for more in ("", '[universe]\nfrequency = "weekly"\n'))
    assert Results(daily, "zakamulin").table().equals(Results(weekly, "zakamulin").table())


@pytest.mark.parametrize("name", ["lam", "zakamulin", "gilder", "hlouskova", "harris"])
def test_too_little_data_gets_a_message(desk, name):
    with pytest.raises(CovcastError, match="too little data"):
        Results(desk.put(PRICES[:256]), name)
    assert not (desk.workspace.reports / "studies").exists()


@pytest.mark.parametrize(
    ("prices", "dates", "error", "message"),
    [
        (PRICES[:, :2], (), CovcastError, "2 to 100 assets"),
        (PRICES[4::5], (), CovcastError, "needs daily data"),
        (PRICES, ("2030-01-01",), CovcastError, "too little data"),
        (PRICES, (None, "2001-01-01"), CovcastError, "too little data"),
        (PRICES, ("2021-06-01", "2021-01-01"), UsageError, "must not be after"),
    ],
)
def test_what_cannot_be_studied_gets_a_message(desk, prices, dates, error, message):
    with pytest.raises(error, match=message):
        Results(desk.put(prices), "zakamulin", *dates)


def test_names_stay_text_on_a_page_that_needs_no_network(desk):
    results = Results(desk.put(PRICES[:290].rename({"A": "<b>A</b>", "B": "=B1"})), "harris")
    assert "<b>" not in results.page and "&lt;b&gt;A" in results.page
    assert "'=B1" in results.table("long_memory")["asset"]
    sources = re.findall(r'(?:src|href)="(.{5})', results.page)
    assert sources and set(sources) == {"data:"}


def test_overlap_counts_the_forecasts_that_share_a_period():
    def overlap(origins, horizon):
        return Trial([Target(origin, horizon, 100) for origin in origins], [], [], None, None).overlap

    assert [overlap(range(0, 100, step), horizon) for step, horizon in ((1, 1), (1, 21), (5, 21), (5, 5))] == [
        1,
        21,
        5,
        1,
    ]
