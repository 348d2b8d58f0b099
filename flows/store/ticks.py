"""The file of ticks and option quotes. It is too large to copy, so it is written in place, and no reader needs it."""

from collections.abc import Mapping
from typing import Any

from flows.fingerprint import fingerprint
from flows.store.database import Database
from flows.store.migrations import sql_folder
from flows.store.published import open_or_explain
from flows.store.versions import files_by_precedence
from flows.workspace import Workspace

BULK_FEEDS = ("intraday", "options")
TRADE, QUOTE, BAR, BAR_BY_START, BAR_BY_END = range(5)
"""The kinds of row in `ticks`. A plain BAR does not say which end of it the timestamp marks."""
BUCKET_MICROSECONDS = 900 * 10**6


def open_ticks(workspace: Workspace) -> Database:
    ticks = open_or_explain(workspace.ticks, "ticks.duckdb")
    ticks.run((sql_folder() / "ticks.sql").read_text(encoding="utf-8"))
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
