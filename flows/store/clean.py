"""The clean layer of the daily data: returns, doubts, and the periods to come."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from flows.store.database import Database, Record

if TYPE_CHECKING:
    import polars as pl


def replace_returns(db: Database, batches: Iterable[Mapping[str, Any]], last: date) -> None:
    """Each batch maps a column to its values."""
    db.run("delete from clean.returns")
    for batch in batches:
        db.insert("clean.returns", batch)
    db.remember("last_date", str(last))


def last_data_date(db: Database) -> date | None:
    return date.fromisoformat(text) if (text := db.recall("last_date")) else None


def add_doubts(db: Database, stage: str, doubts: Iterable[Record]) -> None:
    db.insert("clean.doubts", [{"stage": stage, **doubt} for doubt in doubts])


def replace_doubts(db: Database, stage: str, doubts: Iterable[Record]) -> None:
    db.run("delete from clean.doubts where stage = ?", stage)
    add_doubts(db, stage, doubts)


def doubts_about(db: Database, path: str) -> "pl.DataFrame":
    """The line, asset, date and reason of each value of this file that cleaning does not use as it is."""
    of_file = "file_id = (select max(file_id) from raw.files where path = ?)"
    return db.frame(f"select line, asset, date, reason from clean.doubts where {of_file}", path)


def replace_upcoming(db: Database, closes: Mapping[date, datetime]) -> None:
    db.run("delete from clean.upcoming")
    db.insert("clean.upcoming", [{"date": day, "closes_at": moment} for day, moment in closes.items()])


def first_closed_by(db: Database, moment: datetime) -> date | None:
    """Of the periods that follow the data."""
    return db.value("select min(date) from clean.upcoming where closes_at <= ?", moment)
