"""What monitoring reads of the record, and the verdicts that it stores."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

import polars as pl

from flows.store.database import Database, Record
from flows.store.origins import Basis
from flows.store.scripts import query


def matured_dates(db: Database, basis: Basis) -> dict[int, list[date]]:
    """By horizon, the oldest first."""
    dates = "select horizon, list(as_of order by as_of) from result.comparable_sets(?, ?) where matured_on is not null"
    return dict(db.rows(f"{dates} group by 1", *basis))


def scores_to_rank(
    db: Database, basis: Basis, as_of: date, since: Mapping[int, date], combinations: Sequence[str]
) -> pl.DataFrame:
    """`since` is by horizon."""
    return db.frame(query("scores_to_rank"), *basis, as_of, list(since), list(since.values()), list(combinations))


def outcomes_to_calibrate(db: Database, basis: Basis, since: Mapping[int, date]) -> pl.DataFrame:
    return db.frame(query("outcomes_to_calibrate"), *basis, list(since), list(since.values()))


def variance_ratios(
    db: Database, basis: Basis, count: int, shortest: int, periods_per_year: int
) -> list[tuple[str, int, list[float]]]:
    """By portfolio and horizon, the newest first."""
    return db.rows(query("variance_ratios"), *basis, count, shortest, periods_per_year)


def replace_verdicts(
    db: Database, table: Literal["leaderboard", "calibration"], as_of: date, rows: list[Record]
) -> None:
    db.run(f"delete from result.{table} where as_of = ?", as_of)
    db.insert(f"result.{table}", [row | {"as_of": as_of} for row in rows])
