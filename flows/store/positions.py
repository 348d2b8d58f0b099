"""Holdings and labels, as they were delivered."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from flows.store.database import Database, Record
from flows.store.scripts import query


def snapshots(db: Database) -> pl.DataFrame:
    """For each portfolio and date: the file that counts, and a mark that changes with the content."""
    return db.frame("select portfolio, date, file_id, mark from result.snapshots where rank = 1 order by date")


def snapshot_rows(db: Database, chosen: pl.DataFrame) -> pl.DataFrame:
    return db.frame(query("snapshot_rows"), *(chosen[name].to_list() for name in ("portfolio", "date", "file_id")))


def split_snapshots(db: Database) -> list[tuple[str, date, str, str]]:
    """With the file that counts, and one that it replaced."""
    return db.rows(query("split_snapshots"))


def prices_as_delivered(db: Database, days: Mapping[str, date]) -> list[Record]:
    return db.records(query("prices_as_delivered"), list(days), list(days.values()))


def delivered_labels(db: Database) -> list[tuple[str, str, str]]:
    """Asset, label and value."""
    return db.rows(query("delivered_labels"))


def replace_labels(db: Database, labels: Mapping[str, Mapping[str, str]]) -> None:
    db.run("delete from clean.labels")
    rows = [(asset, *label) for asset, own in labels.items() for label in own.items()]
    db.insert("clean.labels", [dict(zip(("asset", "label", "value"), row, strict=True)) for row in rows])
