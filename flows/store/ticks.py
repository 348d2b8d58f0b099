"""The file of ticks and option quotes. It is too large to copy, so it is written in place, and no reader needs it."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import polars as pl

from covmodels.fingerprint import fingerprint
from flows.store.database import Database, Record
from flows.store.files import files_by_precedence
from flows.store.published import explaining_failure
from flows.store.scripts import query
from flows.workspace.paths import Workspace

BULK_FEEDS = ("intraday", "options")
_BUCKET_MICROSECONDS = 900 * 10**6


def open_ticks(workspace: Workspace) -> Database:
    with explaining_failure("ticks.duckdb"):
        ticks = Database(workspace.ticks)
    ticks.run(query("create_ticks"))
    return ticks


def delete_file(ticks: Database, file_key: int) -> None:
    for table in ("files", "ticks", "buckets", "options"):
        ticks.run(f"delete from {table} where file_key = ?", file_key)


def file_key(record: Mapping[str, Any]) -> int:
    """From a row of raw.files. Unlike a serial number, it stays right when either file is restored from a backup."""
    return int(fingerprint(record["path"], record["content_hash"], record["format_hash"])[:15], 16)


def keys_in_use(db: Database, feed: str) -> list[int]:
    """Where two files overlap, the later in this list wins."""
    records = db.records("from raw.files where feed = ? and in_use and status = 'loaded'", feed)
    keys = {record["file_id"]: file_key(record) for record in records}
    return [keys[file_id] for file_id in files_by_precedence(db, feed) if file_id in keys]


def stored_keys(ticks: Database) -> set[int]:
    """Of the files whose rows are all in."""
    return set(ticks.column("select file_key from files"))


def finish_files(ticks: Database, records: list[Record]) -> None:
    ticks.insert("files", records)


def add_quotes(ticks: Database, rows: pl.DataFrame) -> None:
    ticks.insert("options", rows)


def add_ticks(ticks: Database, rows: pl.DataFrame) -> None:
    ticks.insert("ticks", rows)
    buckets = rows.group_by("file_key", "asset", bucket=pl.col("time") // _BUCKET_MICROSECONDS).len("n_ticks")
    ticks.insert("buckets", buckets)


def tick_counts(ticks: Database, keys: list[int]) -> pl.DataFrame:
    """By file, asset and the `moment` at which each quarter of an hour begins."""
    buckets = ticks.frame("from buckets where list_contains(?::bigint[], file_key)", keys)
    return buckets.with_columns(moment=(pl.col("bucket") * _BUCKET_MICROSECONDS).cast(pl.Datetime("us", "UTC")))


def span_of_ticks(ticks: Database, start: int, end: int, keys: list[int]) -> tuple[float, float]:
    """The first and the last, in seconds after `start`."""
    within = "time >= $1 and time < $2 and list_contains($3, file_key)"
    spans = f"select (min(time) - $1) / 1e6, (max(time) - $1) / 1e6 from ticks where {within}"
    return ticks.rows(spans, start, end, keys)[0]


def ticks_between(ticks: Database, start: int, end: int, keys: list[int], assets: list[str]) -> pl.DataFrame:
    return ticks.frame(query("ticks_of_a_day"), start, end, keys, assets)


def quote_files_by_day(ticks: Database, keys: list[int]) -> dict[date, list[int]]:
    days = "select date, list(distinct file_key) from options where list_contains(?, file_key) group by 1"
    return dict(ticks.rows(days, keys))


def newest_quotes(ticks: Database, day: date, keys: list[int]) -> pl.DataFrame:
    return ticks.frame(query("newest_quotes"), day, keys)
