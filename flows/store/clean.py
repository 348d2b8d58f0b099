"""The clean layer of the daily data: returns, doubts, and the periods to come."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from flows.store.database import Database, Record

if TYPE_CHECKING:
    import polars as pl


def settled_returns(db: Database) -> tuple[date, dict[int, int]]:
    """The date up to which `clean.returns` has checksums, and those, by series."""
    return date.fromisoformat(db.recall("returns_settled") or "0001-01-01"), dict(db.rows("from clean.return_marks"))


def drop_returns(db: Database, kept_ids: list[int], settled: date) -> None:
    """All but these series' rows up to that date."""
    db.run(
        "delete from clean.returns where date > ? or series_id not in (select unnest(?::integer[]))", settled, kept_ids
    )


def add_returns(db: Database, columns: Mapping[str, Any]) -> None:
    db.insert("clean.returns", columns)


def mark_returns(db: Database, marks: Mapping[int, int], settled: date, last: date) -> None:
    db.run("delete from clean.return_marks")
    db.insert("clean.return_marks", {"series_id": list(marks), "mark": list(marks.values())})
    db.remember("returns_settled", str(settled))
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
