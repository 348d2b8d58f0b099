"""Rows on their way into the raw layer. They are validated a million at a time, since each validation has a price."""

from collections import Counter
from datetime import date
from typing import Any

import polars as pl

from flows.feeds.expectations import Validation
from flows.reading.reader import SERIES_FEEDS
from flows.store import raw
from flows.store.database import Database
from flows.store.ticks import BULK_FEEDS, add_quotes, add_ticks, delete_file, finish_files
from flows.workspace import clock

_BATCH_ROWS = 1_000_000


class Staging:
    def __init__(self, db: Database, ticks: Database | None, validation: Validation) -> None:
        self.db, self.ticks, self._validation = db, ticks, validation
        self._feed, self._n_waiting = "", 0
        self._waiting: list[pl.DataFrame] = []
        self._finished: list[dict[str, Any]] = []
        self._kept: Counter[int] = Counter()
        self._rejected: Counter[int] = Counter()
        self._dates: dict[int, list[date]] = {}

    def add(self, feed: str, file_id: int, file_key: int, frame: pl.DataFrame) -> None:
        if feed != self._feed or self._n_waiting + frame.height > _BATCH_ROWS:
            self.flush()
        self._feed, self._n_waiting = feed, self._n_waiting + frame.height
        self._waiting.append(frame.with_columns(file_id=pl.lit(file_id, pl.Int32), file_key=pl.lit(file_key, pl.Int64)))

    def finish_bulk_file(self, file_key: int, path: str) -> None:
        self._finished.append({"file_key": file_key, "path": path, "loaded_at": clock.now()})

    def set_aside(self, feed: str, file_id: int, file_key: int, reason: str) -> None:
        self._waiting = [frame for frame in self._waiting if frame["file_id"][0] != file_id]
        if self._kept.pop(file_id, 0) + self._rejected.pop(file_id, 0):
            self._dates.pop(file_id, None)
            raw.delete_rows_of(self.db, file_id)
            if self.ticks and feed in BULK_FEEDS:
                delete_file(self.ticks, file_key)
        raw.add_rejected(self.db, pl.DataFrame({"file_id": [file_id], "reason": [reason]}))

    def tally(self, file_id: int) -> dict[str, Any]:
        dates = self._dates.get(file_id, [])
        counts = {"n_rows": self._kept[file_id], "n_rejected": self._rejected[file_id]}
        return counts | {"first_date": min(dates, default=None), "last_date": max(dates, default=None)}

    def flush(self) -> None:
        if self._waiting:
            rows = pl.concat(self._waiting, how="diagonal_relaxed")
            self._waiting, self._n_waiting = [], 0
            if self._feed == "intraday":
                rows = rows.with_columns(date=pl.col("time").cast(pl.Datetime("us")).dt.date())
            else:
                rows = self._validation.with_reasons(self._feed, rows)
            self._reject(rows.drop_nulls("reason"))
            self._keep(rows.filter(pl.col("reason").is_null()).drop("reason"))
        if self.ticks:
            finish_files(self.ticks, self._finished)
            self._finished = []

    def _reject(self, rows: pl.DataFrame) -> None:
        self._rejected.update(dict(rows["file_id"].value_counts().rows()))
        asset = "asset_i" if self._feed == "realised" else "asset"
        raw.add_rejected(self.db, rows.select("file_id", "line", "date", "reason", asset=asset))

    def _keep(self, rows: pl.DataFrame) -> None:
        summary = rows.group_by("file_id").agg(pl.len(), first=pl.col("date").min(), last=pl.col("date").max())
        for file_id, count, *dates in summary.rows():
            self._kept[file_id] += count
            self._dates.setdefault(file_id, []).extend(filter(None, dates))
        if not rows.height:
            return
        if self._feed in SERIES_FEEDS:
            raw.add_observations(self.db, rows)
            raw.add_bars(self.db, rows)
        elif self._feed == "positions":
            raw.add_records(self.db, "positions", rows.drop("file_key"))
        elif self._feed == "assets":
            raw.add_records(self.db, "labels", rows.drop("file_key", "date"))
        elif self.ticks is None or self._feed == "realised":
            raw.add_covariances(self.db, rows.drop("file_key"))
        elif self._feed == "options":
            add_quotes(self.ticks, rows.drop("file_id"))
        else:
            # In date order, one day's query touches few blocks of the file.
            add_ticks(self.ticks, rows.sort("date", maintain_order=True).drop("file_id", "line", "date"))
