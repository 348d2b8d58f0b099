"""Alerts about the portfolios' holdings, and about what the settings say of them."""

import difflib
from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from covmodels.wording import counted, listed
from flows.cleaning.daily.assembly import DailyData
from flows.portfolios.desk import RiskDesk
from flows.store import portfolio_views as views
from flows.store.alerts import Alert, record_events, sync_conditions
from flows.store.database import Database
from flows.store.positions import split_snapshots
from flows.workspace import clock

_KINDS = ("portfolio_not_covered", "holdings_in_doubt", "unknown_portfolio")
_MOST_NAMED = 5
_AHEAD = {"daily": timedelta(4), "weekly": timedelta(10), "monthly": timedelta(35)}


def check_holdings(db: Database, data: DailyData, desk: RiskDesk) -> None:
    as_of = desk.dates[-1]
    summary = views.portfolios_on(db, as_of)
    holding = [*_not_covered(db, data, as_of), *_in_doubt(db, data, desk, summary), *_unknown(db, data, desk, as_of)]
    sync_conditions(db, as_of, _KINDS, holding)
    current = {row["portfolio"]: row["held_on"] for row in summary}
    for name, days in desk.valuation.valued_late.items():
        if earlier := sorted(days - {current.get(name)}):
            when = f"on {counted(len(earlier), 'earlier date')}, up to {earlier[-1]},"
            record_events(db, [(as_of, Alert("warning", "quantities_in_doubt", name, _about_splits(name, when)))])


def _not_covered(db: Database, data: DailyData, as_of: date) -> Iterator[Alert]:
    gaps, known = views.uncovered(db, as_of), {name.upper(): name for name in data.history.tracks}
    for name, share, assets, unvalued in gaps[:_MOST_NAMED]:
        described = []
        for asset in assets[:_MOST_NAMED]:
            if asset in data.history.tracks:
                described.append(f"{asset} ({'cannot be valued' if asset in unvalued else 'has no forecast'})")
            else:
                guess = difflib.get_close_matches(asset.upper(), known, 1, 0.75)
                described.append(f"{asset} (has no prices{f'; is it {known[guess[0]]}?' if guess else ''})")
        what = listed([*described, *assets[_MOST_NAMED:]])
        message = f"The figures of {name} cover {share:.1%} of its holdings. They leave out {what}."
        yield Alert("warning", "portfolio_not_covered", name, message)
    if rest := gaps[_MOST_NAMED:]:
        assets = sorted({asset for row in rest for asset in row[2]})
        message = f"{listed([row[0] for row in rest])} also leave out holdings: {listed(assets)}. See `holdings`."
        yield Alert("warning", "portfolio_not_covered", "other portfolios", message)


def _in_doubt(db: Database, data: DailyData, desk: RiskDesk, summary: list[dict]) -> Iterator[Alert]:
    timeline = data.history.timeline
    limit = min(clock.now().date(), timeline.day(-1) + _AHEAD[timeline.frequency])
    if (ahead := desk.snapshots.filter(pl.col("date") > max(limit, timeline.day(-1)))).height:
        what = listed([f"{name} on {day}" for name, day in ahead.select("portfolio", "date").rows()])
        message = f"Holdings are dated in the future, after the last prices: {what}. They wait until that date."
        yield Alert("warning", "holdings_in_doubt", "future dates", message)
    for name, day, used, replaced in split_snapshots(db):
        message = (
            f"{used} replaces {replaced} as the holdings of {name} on {day}. If both are held, put them in one file."
        )
        yield Alert("warning", "holdings_in_doubt", f"{name} files", message)
    for row in summary:
        name = row["portfolio"]
        if row["held_on"] in desk.valuation.valued_late.get(name, ()):
            yield Alert(
                "warning", "holdings_in_doubt", f"{name} quantities", _about_splits(name, f"on {row['held_on']}")
            )
    if names := sorted(desk.valuation.on_gross):
        message = (
            f"{listed(names)}: the net value is small, so risk is a share of the gross. A CASH row gives the capital."
        )
        yield Alert("info", "holdings_in_doubt", "gross value", message)
    currencies = {asset.currency for asset in data.money.settings.assets.values()} - {None}
    if len(currencies) > 1 and not data.money.base and summary:
        message = "The assets have several currencies, which the portfolios' figures ignore. Set universe.currency."
        yield Alert("warning", "holdings_in_doubt", "currencies", message)


def _about_splits(name: str, when: str) -> str:
    return (
        f"The quantities of {name} {when} are valued at prices that came later. If those are adjusted for a split "
        "since then, that holding's weight is wrong by its ratio. Give values, or a column price."
    )


def _unknown(db: Database, data: DailyData, desk: RiskDesk, as_of: date) -> Iterator[Alert]:
    settings = data.money.settings
    known = {*settings.portfolios, *desk.snapshots["portfolio"]}
    for name in sorted({*settings.benchmarks, *settings.limits} - known):
        yield Alert(
            "warning", "unknown_portfolio", name, f"covcast.toml names the portfolio {name}, which has no holdings."
        )
    for name, benchmark in views.without_their_benchmark(db, as_of):
        message = f"The benchmark of {name}, {benchmark}, is no portfolio or series with a forecast on {as_of}."
        yield Alert("warning", "unknown_portfolio", f"{name} benchmark", message)
