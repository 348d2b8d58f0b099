"""From stored ticks to each finished day's realised covariance, a day at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from covmodels.arrays import Array
from covmodels.fingerprint import fingerprint
from covmodels.progress import progress
from covmodels.realised.estimators import ESTIMATORS, Grid, standard
from flows.cleaning.derived import days_to_derive, with_pruned_days
from flows.cleaning.intraday.sessions import Sessions, microseconds
from flows.cleaning.intraday.tick_alerts import record_troubles, unusual_share
from flows.cleaning.intraday.tick_day import AssetDay, filter_day, with_bar_stamps
from flows.feeds.expectations import Validation
from flows.store.clean import add_doubts
from flows.store.database import Database
from flows.store.derived import add_tick_days
from flows.store.ticks import keys_in_use, open_ticks, span_of_ticks, tick_counts, ticks_between
from flows.workspace import clock
from flows.workspace.paths import Workspace
from flows.workspace.settings import Settings

_TICKS_AT_ONCE = 2_000_000
_DAYS_AT_ONCE = 250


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
        self._ranks = {key: rank for rank, key in enumerate(self.keys)}
        day = pl.col("moment").dt.convert_time_zone(self.sessions.zone.key).dt.date()
        days = tick_counts(self.ticks, self.keys).group_by("asset", "file_key", day=day)
        totals = days.agg(pl.col("n_ticks").sum()).sort("day", "asset", "file_key")
        self.counts = {key[0]: rows for key, rows in totals.partition_by("day", as_dict=True).items()}

    def is_finished(self, day: date) -> bool:
        if day < clock.now().date() - timedelta(2):
            return True
        _, closes = self.sessions.hours(day) or (0, 86_400)
        return self.sessions.midnight(day) + closes * 1e6 <= microseconds(clock.now())

    def keys_of(self, day: date) -> list[int]:
        """The files that have ticks on this day, in order of precedence."""
        return sorted(set(self.counts[day]["file_key"]), key=self._ranks.__getitem__)

    def read(self, day: date) -> TickDay:
        """Assets are fetched a few at a time, so a very busy day needs memory only for its filtered prices."""
        chosen, hours = self.settings.intraday, self.sessions.hours(day)
        that_day = self.sessions.midnight(day), self.sessions.midnight(day + timedelta(1)), self.keys_of(day)
        if hours is None:
            hours = span_of_ticks(self.ticks, *that_day)
        sizes = self.counts[day].group_by("asset", maintain_order=True).agg(pl.col("n_ticks").sum())
        assets = {}
        for group in sizes.with_columns(group=pl.col("n_ticks").cum_sum() // _TICKS_AT_ONCE).partition_by("group"):
            rows = with_bar_stamps(ticks_between(self.ticks, *that_day, group["asset"].to_list()), hours)
            for (name,), own in rows.partition_by("asset", as_dict=True, include_key=False).items():
                assets[str(name)] = filter_day(own, hours, chosen, self.settings.asset(str(name)).primary_exchange)
        resolution = float(np.median([asset.resolution for asset in assets.values()] or [0]))
        opens, closes = hours
        grid = Grid(min(opens + chosen.skip_open, closes - 1), closes, chosen.interval, chosen.sampling, resolution)
        return TickDay(day, grid, dict(sorted(assets.items())))


def derive_from_ticks(db: Database, workspace: Workspace, settings: Settings, validation: Validation) -> None:
    keys = keys_in_use(db, "intraday")
    if not keys:
        days_to_derive(db, "intraday", {})
    if not keys or not workspace.ticks.exists():
        return
    with open_ticks(workspace) as ticks:
        source = TickSource(ticks, keys, settings)
        exchanges = {name: asset.primary_exchange for name, asset in settings.assets.items() if asset.primary_exchange}
        estimation = settings.intraday.model_dump(exclude={"overnight"})
        method = estimation, settings.universe.calendar, source.sessions.zone, exchanges
        inputs = {day: fingerprint(method, source.keys_of(day)) for day in source.counts if source.is_finished(day)}
        inputs = with_pruned_days(db, ticks, "intraday", keys, inputs)
        days, waiting = days_to_derive(db, "intraday", inputs), []
        with progress("Realised covariances", len(days)) as advance:
            for day in days:
                waiting.append(source.read(day))
                n_waiting = sum(len(asset.filtered.ticks.times) for one in waiting for asset in one.assets.values())
                if day == days[-1] or len(waiting) == _DAYS_AT_ONCE or n_waiting > _TICKS_AT_ONCE:
                    _store(db, waiting, settings.intraday.estimator, validation)
                    waiting = []
                advance()


def _store(db: Database, days: list[TickDay], estimator: str, validation: Validation) -> None:
    checks = pl.DataFrame([check for one in days for check in one.checks()])
    checks = validation.with_reasons("intraday", checks.with_columns(reason=pl.lit(None, pl.String)))
    failed = checks.drop_nulls("reason").select("date", "asset", "reason")
    add_doubts(db, "intraday", failed.to_dicts())
    unusable = {(day, asset): reason for day, asset, reason in failed.rows()}
    counts, moves, cells, troubles = [], [], [], {}
    for one in days:
        for name, asset in one.assets.items():
            tally = asset.filtered.removed | {"kept": len(asset.filtered.ticks.times)}
            key = {"date": one.day, "asset": name, "source": asset.source}
            counts += [key | {"rule": rule, "n_ticks": n_ticks} for rule, n_ticks in tally.items()]
            if trouble := unusual_share(tally) or unusable.get((one.day, name)):
                troubles[one.day, name] = trouble
        usable = {name: asset.filtered.ticks for name, asset in one.assets.items() if (one.day, name) not in unusable}
        if usable:
            ticks = list(usable.values())
            totals = zip(usable, one.grid.returns(ticks).sum(axis=0).tolist(), strict=True)
            moves += [{"date": one.day, "asset": name, "log_return": total} for name, total in totals]
            cells.append(_upper_cells(one.day, list(usable), ESTIMATORS[estimator](ticks, one.grid)))
    add_tick_days(db, counts, moves, cells)
    record_troubles(db, [one.day for one in days], troubles)


def _upper_cells(day: date, names: list[str], matrix: Array) -> pl.DataFrame:
    (rows, columns), labels = np.triu_indices(len(names)), pl.Series(names)
    cells = {"asset_i": labels[rows], "asset_j": labels[columns], "covariance": matrix[rows, columns]}
    return pl.DataFrame(cells).with_columns(date=day)
