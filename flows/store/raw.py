"""The raw layer's rows, as they were delivered."""

from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
import polars as pl

from covmodels.arrays import Array, Days
from flows.store.database import Database
from flows.store.names import ids_of, names_by_id
from flows.store.scripts import query

_ROWS_AT_ONCE = 1_500_000
_BAR = ("open", "high", "low", "close")


def add_observations(db: Database, rows: pl.DataFrame) -> None:
    db.insert("raw.observations", _with_ids(db, rows, "file_id", "line", "date", "delivered", "value"))


def add_bars(db: Database, rows: pl.DataFrame) -> None:
    """Of these observations, those that have any."""
    if "high" in rows.columns and (rows := rows.drop_nulls("high")).height:
        db.insert("raw.bars", _with_ids(db, rows, "file_id", "date", *_BAR))


def _with_ids(db: Database, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
    series_id = pl.col("asset").replace_strict(ids_of(db, rows["asset"].unique()), return_dtype=pl.Int32)
    return rows.select(*columns, series_id=series_id)


def take_files_with_unread_bars(db: Database) -> set[int]:
    return set(db.column("delete from raw.unread_bars returning file_id"))


def add_covariances(db: Database, rows: pl.DataFrame) -> None:
    db.insert("raw.covariances", rows)


def add_records(db: Database, table: Literal["positions", "labels"], rows: pl.DataFrame) -> None:
    db.insert(f"raw.{table}", rows)


def add_rejected(db: Database, rows: pl.DataFrame) -> None:
    db.insert("raw.rejected", rows)


def delete_rows_of(db: Database, file_id: int) -> None:
    for table in ("observations", "bars", "covariances", "positions", "labels", "rejected"):
        db.run(f"delete from raw.{table} where file_id = ?", file_id)


def observations_by_series(db: Database, feed: str) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each name with its dates, values, file ids and lines, in no order. A few are read at a time, to spare memory."""
    for name, own in _by_series(db, "observations", feed, lambda *ids: db.arrays(query("observations"), feed, *ids)):
        yield name, (own["day"].astype("datetime64[D]"), own["value"], own["file_id"], own["line"])


def bars_by_series(db: Database) -> Iterator[tuple[str, tuple[Any, Days, Array]]]:
    """Each name with its file ids, dates, and rows of open, high, low and close, in order of file and date."""
    for name, own in _by_series(db, "bars", "daily", lambda *ids: db.arrays(query("bars"), *ids)):
        yield name, (own["file_id"], own["day"].astype("datetime64[D]"), np.column_stack([own[key] for key in _BAR]))


def _by_series(
    db: Database, table: str, feed: str, between: Callable[[int, int], dict[str, Any]]
) -> Iterator[tuple[str, dict[str, Any]]]:
    names, in_use = names_by_id(db), "file_id in (select file_id from raw.files where in_use and feed = ?)"
    counts = db.arrays(f"select series_id, count(*) as n from raw.{table} where {in_use} group by 1 order by 1", feed)
    chunks = np.cumsum(counts["n"]) // _ROWS_AT_ONCE
    for chunk in np.unique(chunks):
        ids = counts["series_id"][chunks == chunk].tolist()
        found = between(ids[0], ids[-1])
        edges = np.searchsorted(found["series_id"], [*ids, ids[-1] + 1])
        for series_id, first, end in zip(ids, edges, edges[1:], strict=False):
            yield names[series_id], {key: column[first:end] for key, column in found.items()}
