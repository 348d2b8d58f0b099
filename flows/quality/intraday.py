"""From stored ticks to each finished day's realised covariance, a day at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from covmodels.realised.estimators import ESTIMATORS, Grid, standard
from flows import clock
from flows.fingerprint import fingerprint
from flows.job import Job
from flows.progress import progress
from flows.quality.derived import days_to_derive
from flows.quality.expectations import Validation
from flows.quality.sessions import Sessions, microseconds
from flows.quality.tick_day import AssetDay, filter_day
from flows.settings import Settings
from flows.store.alerts import Alert, record_events
from flows.store.database import Database
from flows.store.ticks import BUCKET_MICROSECONDS, keys_in_use, open_ticks

_TICKS_AT_ONCE = 2_000_000
_DAYS_AT_ONCE = 250
_FAULTS = ("zero_price", "correction", "condition", "crossed", "wide_spread", "outlier")
_TABLES = ["clean.tick_counts", "clean.open_to_close", "clean.realised_daily"]


@dataclass(frozen=True)
class TickDay:
    day: date
    grid: Grid
    assets: dict[str, AssetDay]

    def checks(self) -> Iterator[dict[str, Any]]:
        for name, asset in self.assets.items():
            ticks = asset.filtered.ticks
            n_ticks = len(ticks.times)
            yield {
                "date": self.day,
                "asset": name,
                "n_ticks": n_ticks,
                "coverage": float(np.ptp(ticks.times) / (self.grid.end - self.grid.start)) if n_ticks > 1 else 0.0,
                "variance": float(standard([ticks], self.grid)[0, 0]) if n_ticks > 1 else 0.0,
            }


@dataclass
class TickSource:
    ticks: Database
    keys: list[int]
    settings: Settings
    counts: dict[date, pl.DataFrame] = field(init=False)

    def __post_init__(self) -> None:
        self.sessions = Sessions(self.settings)
        buckets = self.ticks.frame("from buckets where list_contains(?::bigint[], file_key)", self.keys)
        moment = (pl.col("bucket") * BUCKET_MICROSECONDS).cast(pl.Datetime("us", "UTC"))
        days = buckets.group_by("asset", "file_key", day=moment.dt.convert_time_zone(self.sessions.zone.key).dt.date())
        totals = days.agg(pl.col("n_ticks").sum()).sort("day", "asset", "file_key")
        self.counts = {key[0]: rows for key, rows in totals.partition_by("day", as_dict=True).items()}

    def is_finished(self, day: date) -> bool:
        if day < clock.now().date() - timedelta(2):
            return True
        closes = (self.sessions.hours(day) or (0, 86_400))[1]
        return self.sessions.midnight(day) + closes * 1e6 <= microseconds(clock.now())

    def read(self, day: date) -> TickDay:
        """Assets are fetched a few at a time, so a very busy day needs memory only for its filtered prices."""
        first, end, chosen = (
            self.sessions.midnight(day),
            self.sessions.midnight(day + timedelta(1)),
            self.settings.intraday,
        )
        keys = self.counts[day]["file_key"].unique().to_list()
        that_day = "from ticks where time >= $1 and time < $2 and list_contains($3, file_key)"
        hours = self.sessions.hours(day)
        if hours is None:
            [hours] = self.ticks.rows(
                f"select (min(time) - $1) / 1e6, (max(time) - $1) / 1e6 {that_day}", first, end, keys
            )
        sizes = self.counts[day].group_by("asset", maintain_order=True).agg(pl.col("n_ticks").sum())
        assets = {}
        for group in sizes.with_columns(group=pl.col("n_ticks").cum_sum() // _TICKS_AT_ONCE).partition_by("group"):
            rows = self.ticks.frame(
                f"select (time - $1) / 1e6 as seconds, * exclude (file_key, time, size) {that_day} and list_contains($4, asset)",
                *(first, end, keys, group["asset"].to_list()),
            )
            for (name,), own in rows.partition_by("asset", as_dict=True, include_key=False).items():
                assets[str(name)] = filter_day(own, hours, chosen, self.settings.asset(str(name)).primary_exchange)
        resolution = float(np.median([asset.resolution for asset in assets.values()] or [0]))
        start = min(hours[0] + chosen.skip_open, hours[1] - 1)
        return TickDay(
            day, Grid(start, hours[1], chosen.interval, chosen.sampling, resolution), dict(sorted(assets.items()))
        )


def derive_from_ticks(job: Job, validation: Validation) -> None:
    db, settings, keys = job.db, job.settings, keys_in_use(job.db, "intraday")
    if not keys:
        days_to_derive(db, "intraday", {}, _TABLES)
    if not keys or not job.workspace.ticks.exists():
        return
    with open_ticks(job.workspace) as ticks:
        source = TickSource(ticks, keys, settings)
        exchanges = {name: asset.primary_exchange for name, asset in settings.assets.items() if asset.primary_exchange}
        method = (
            settings.intraday.model_dump(exclude={"overnight"}),
            settings.universe.calendar,
            source.sessions.zone,
            exchanges,
        )
        inputs = {
            day: fingerprint(method, sorted(set(rows["file_key"])))
            for day, rows in source.counts.items()
            if source.is_finished(day)
        }
        # Days whose ticks have been deleted to save space keep their matrices.
        if set(keys) - set(ticks.column("select file_key from files")):
            inputs = dict(db.rows("select date, inputs from clean.derived_days where feed = 'intraday'")) | inputs
        days, waiting = days_to_derive(db, "intraday", inputs, _TABLES), []
        with progress("Realised covariances", len(days)) as advance:
            for day in days:
                waiting.append(source.read(day))
                n_waiting = sum(len(asset.filtered.ticks.times) for one in waiting for asset in one.assets.values())
                if day == days[-1] or len(waiting) == _DAYS_AT_ONCE or n_waiting > _TICKS_AT_ONCE:
                    _store(db, waiting, settings.intraday.estimator, validation)
                    waiting = []
                advance()


def _store(db: Database, days: list[TickDay], estimator: str, validation: Validation) -> None:
    checks = pl.DataFrame([check for one in days for check in one.checks()]).with_columns(
        reason=pl.lit(None, pl.String)
    )
    failed = validation.with_reasons("intraday", checks).drop_nulls("reason").select("date", "asset", "reason")
    db.insert("clean.doubts", failed.with_columns(stage=pl.lit("intraday")))
    unusable = {(day, asset): reason for day, asset, reason in failed.rows()}
    counts, moves, cells, events = [], [], [], []
    for one in days:
        for name, asset in one.assets.items():
            tally = asset.filtered.removed | {"kept": len(asset.filtered.ticks.times)}
            counts += [
                {"date": one.day, "asset": name, "source": asset.source, "rule": r, "n_ticks": n}
                for r, n in tally.items()
            ]
            if trouble := _unusual(tally) or unusable.get((one.day, name)):
                events.append((one.day, Alert("warning", "unusual_ticks", name, f"{name} on {one.day}: {trouble}.")))
        usable = {name: asset.filtered.ticks for name, asset in one.assets.items() if (one.day, name) not in unusable}
        if usable:
            names, matrix = list(usable), ESTIMATORS[estimator](list(usable.values()), one.grid)
            totals = one.grid.returns(list(usable.values())).sum(axis=0).tolist()
            moves += [
                {"date": one.day, "asset": name, "log_return": total} for name, total in zip(names, totals, strict=True)
            ]
            rows, columns = np.triu_indices(len(names))
            labels = pl.Series(names)
            cells.append(
                pl.DataFrame(
                    {
                        "date": one.day,
                        "asset_i": labels[rows],
                        "asset_j": labels[columns],
                        "covariance": matrix[rows, columns],
                    }
                )
            )
    db.insert("clean.tick_counts", counts)
    db.insert("clean.open_to_close", moves)
    if cells:
        db.insert("clean.realised_daily", pl.concat(cells).with_columns(source=pl.lit("ticks")))
    record_events(db, events)


def _unusual(tally: dict[str, int]) -> str | None:
    total, faults = sum(tally.values()), {rule: tally.get(rule, 0) for rule in _FAULTS}
    if total >= 100 and tally["outside_hours"] > 0.7 * total:
        return "most ticks lie outside the trading hours; check the time zone, and universe.calendar or intraday.hours"
    share = sum(faults.values()) / max(total - tally["outside_hours"], 1)
    if share > 0.05 and sum(faults.values()) >= 5:
        return f"the filters removed {share:.0%} of the ticks, most of them by the rule {max(faults, key=faults.__getitem__)}"
    return None
