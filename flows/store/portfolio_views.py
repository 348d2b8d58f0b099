"""What the alerts, the page and `covcast risk` read of the portfolios."""

from datetime import date

import polars as pl

from flows.store.database import Database, Record
from flows.store.migrations import checked_format
from flows.store.scripts import query

SHEETS = ("portfolio_risk", "tail_risk", "risk_change", "position_risk", "risk_by_label", "holdings", "tail_backtest")


def portfolios_on(db: Database, as_of: date) -> list[Record]:
    return db.records("from result.portfolios where as_of = ? order by portfolio", as_of)


def risk_on(db: Database, as_of: date, horizon: int, level: float) -> list[Record]:
    """Benchmarks come last. A store that no run has yet brought up to date has none."""
    return db.records(query("risk_on"), as_of, horizon, level) if checked_format(db) > 1 else []


def uncovered(db: Database, as_of: date) -> list[tuple[str, float, list[str], list[str]]]:
    """The portfolio, its covered share, the assets, and those of them that could not be valued."""
    return db.rows(query("uncovered"), as_of)


def without_their_benchmark(db: Database, as_of: date) -> list[tuple[str, str]]:
    lacking = "benchmark is not null and tracking_error is null"
    return db.rows(f"select distinct portfolio, benchmark from portfolio_risk where as_of = ? and {lacking}", as_of)


def largest_contributions(db: Database, as_of: date, horizon: int, count: int) -> list[Record]:
    return db.records(query("largest_contributions"), as_of, horizon, count)


def largest_by_label(db: Database, as_of: date, horizon: int, count: int) -> list[Record]:
    return db.records(query("largest_by_label"), as_of, horizon, count)


def tail_history(db: Database, as_of: date, horizon: int, level: float, count: int, frequency: str) -> pl.DataFrame:
    return db.frame(query("tail_history"), as_of, horizon, level, count, frequency)


def sheets_on(db: Database, as_of: date, portfolios: list[str]) -> dict[str, pl.DataFrame]:
    chosen = "as_of = ? and portfolio in (select unnest(?::varchar[]))"
    return {view: db.frame(f"from {view} where {chosen} order by all", as_of, portfolios) for view in SHEETS}
