"""What the summary, the page and the artifacts read."""

from datetime import date

import polars as pl

from flows.store.database import Database, Record
from flows.store.scripts import query


def weights_on(db: Database, as_of: date) -> list[Record]:
    return db.records("select horizon, model, weight from weights where as_of = ? order by 1, 3 desc, 2", as_of)


def weights_since(db: Database, horizon: int, since: date) -> pl.DataFrame:
    return db.frame("select as_of, model, weight from weights where horizon = ? and as_of >= ?", horizon, since)


def outcomes_since(db: Database, horizon: int, since: date) -> list[Record]:
    """Of the two portfolios that every workspace has."""
    usual = "portfolio in ('equal_weight', 'min_variance')"
    return db.records(f"from portfolio_outcomes where horizon = ? and as_of >= ? and {usual}", horizon, since)


def ranks_by_qlike(db: Database) -> list[Record]:
    return db.records(
        "select horizon, rank, model, value as qlike, in_confidence_set, confidence_p_value, n_dates"
        " from leaderboard where loss = 'qlike' order by horizon, rank, model"
    )


def calibration(db: Database) -> list[Record]:
    return db.records("from calibration where var_level = 0.99 order by portfolio, horizon")


def fits_on(db: Database, as_of: date) -> list[Record]:
    return db.records("select model, status, message from fits where as_of = ? order by status, model", as_of)


def feeds(db: Database) -> list[Record]:
    return db.records(
        "select feed, count(*) as files, sum(n_rows)::bigint as rows, min(first_date) as first,"
        " max(last_date) as last from files where in_use group by 1 order by 1"
    )


def quarantine_by_reason(db: Database) -> list[Record]:
    return db.records(query("quarantine_by_reason"))


def count_quarantined(db: Database) -> int:
    return db.value("select count(*) from quarantine")
