"""What each asset's window held when a forecast was issued."""

from collections.abc import Mapping
from datetime import date

from flows.store.database import Database, Record
from flows.store.migrations import checked_format


def add_coverage(db: Database, as_of: date, by_id: Mapping[int, Record]) -> None:
    db.insert("result.coverage", [{"as_of": as_of, "series_id": number, **own} for number, own in by_id.items()])


def coverage_on(db: Database, as_of: date) -> dict[str, Record]:
    """By asset. Empty for a forecast of the first release."""
    if checked_format(db) < 2:
        return {}
    rows = db.records("from result.coverage join meta.series using (series_id) where as_of = ? order by name", as_of)
    return {row["name"]: row for row in rows}
