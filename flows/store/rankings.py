"""What monitoring reads of the record, and the verdicts that it stores."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

import polars as pl

from flows.store.database import Database, Record
from flows.store.scripts import query


def scores_to_rank(db: Database, as_of: date, n_dates: int, combinations: Sequence[str]) -> pl.DataFrame:
    return db.frame(query("scores_to_rank"), as_of, n_dates, list(combinations))


def outcomes_to_calibrate(db: Database, as_of: date, n_dates: int) -> pl.DataFrame:
    return db.frame(query("outcomes_to_calibrate"), as_of, n_dates)


def variance_ratios(db: Database, n_dates: int, horizon: int, setup: str) -> dict[str, list[float]]:
    """By portfolio, the newest first."""
    return dict(db.rows(query("variance_ratios"), n_dates, horizon, setup))


def replace_verdicts(
    db: Database, table: Literal["leaderboard", "calibration"], as_of: date, rows: list[Record]
) -> None:
    db.run(f"delete from result.{table} where as_of = ?", as_of)
    db.insert(f"result.{table}", [row | {"as_of": as_of} for row in rows])
