"""The raw layer's rows, as they were delivered."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import polars as pl

from flows.store.database import Database
from flows.store.names import ids_of, names_by_id
from flows.store.scripts import query

_ROWS_AT_ONCE = 1_500_000


def add_observations(db: Database, rows: pl.DataFrame) -> None:
    series_id = pl.col("asset").replace_strict(ids_of(db, rows["asset"].unique()), return_dtype=pl.Int32)
    db.insert("raw.observations", rows.select("file_id", "line", "date", "delivered", "value", series_id=series_id))


def add_covariances(db: Database, rows: pl.DataFrame) -> None:
    db.insert("raw.covariances", rows)


def add_records(db: Database, table: Literal["positions", "labels"], rows: pl.DataFrame) -> None:
    db.insert(f"raw.{table}", rows)


def add_rejected(db: Database, rows: pl.DataFrame) -> None:
    db.insert("raw.rejected", rows)


def delete_rows_of(db: Database, file_id: int) -> None:
    for table in ("observations", "covariances", "positions", "labels", "rejected"):
        db.run(f"delete from raw.{table} where file_id = ?", file_id)


def observations_by_series(db: Database, feed: str) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each name with its dates, values, file ids and lines, in no order. A few are read at a time, to spare memory."""
    names, in_use = names_by_id(db), "file_id in (select file_id from raw.files where in_use and feed = ?)"
    counts = db.arrays(
        f"select series_id, count(*) as n from raw.observations where {in_use} group by 1 order by 1", feed
    )
    chunks = np.cumsum(counts["n"]) // _ROWS_AT_ONCE
    for chunk in np.unique(chunks):
        ids = counts["series_id"][chunks == chunk].tolist()
        found = db.arrays(query("observations"), feed, ids[0], ids[-1])
        columns = found["day"].astype("datetime64[D]"), found["value"], found["file_id"], found["line"]
        edges = np.searchsorted(found["series_id"], [*ids, ids[-1] + 1])
        for series_id, first, end in zip(ids, edges, edges[1:], strict=False):
            yield names[series_id], tuple(column[first:end] for column in columns)
