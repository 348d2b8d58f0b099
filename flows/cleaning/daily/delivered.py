"""The raw layer, read back one series at a time: overlaps resolved, unfinished bars left out, corrections made."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import PurePosixPath

import numpy as np

from covmodels.arrays import Days
from covmodels.engine.history.frequency import frequency_of, is_coarser
from flows.cleaning.daily.corrections import OF_NAMES, Correction, corrected
from flows.cleaning.daily.merge import merged
from flows.cleaning.daily.observations import AssetSeries, Doubt, Observations
from flows.cleaning.daily.second_series import Rivalry
from flows.cleaning.daily.stamps import aligned
from flows.cleaning.exchange import Exchange
from flows.store.alerts import Alert
from flows.store.database import Database
from flows.store.files import files_by_precedence, next_file_id, paths_by_id, saved_near_their_end
from flows.store.raw import observations_by_series
from flows.workspace import clock
from flows.workspace.settings import Settings

_FURTHEST_STAMP = 31
_FEWEST_TO_SHOW_A_FREQUENCY = 5


def rate_series(db: Database, feed: str, doubts: list[Doubt], alerts: list[Alert]) -> dict[str, Observations]:
    """Of interest or of exchange."""
    series, rivalry = {}, _rivalry(db, feed, doubts, alerts)
    for name, rows in _delivered(db, feed):
        series[name], _, conflicts = merged(name, rivalry.first_series(name, rows), are_prices=False)
        doubts += conflicts
    return series


def asset_series(
    db: Database,
    corrections: list[Correction],
    settings: Settings,
    exchange: Exchange,
    doubts: list[Doubt],
    alerts: list[Alert],
) -> dict[str, AssetSeries]:
    universe = settings.universe
    first_unfinished = exchange.first_unfinished_day(clock.now())
    unfinished_from = _first_unfinished_days(db, exchange, first_unfinished)
    hint = "" if exchange.name else " in New York (universe.calendar names another market)"
    series: dict[str, AssetSeries] = {}
    for feed in ("daily", "returns"):
        are_prices, rivalry = feed == "daily", _rivalry(db, feed, doubts, alerts)
        for name, rows in _delivered(db, feed):
            if universe.assets and name not in (*universe.assets, universe.market, *settings.benchmarks.values()):
                continue
            if name in series:
                message = f"{name} has prices and returns; the prices are used."
                alerts.append(Alert("warning", "unusable_asset", name, message))
                continue
            is_early = rows.dates >= _as_stamps(unfinished_from, rows.dates)[rows.file_ids]
            doubts += rows.doubts(name, is_early, f"it was delivered before that day's close{hint}")
            if is_early.all():
                continue
            rows = rows[~is_early] if are_prices else _at_one_frequency(name, rows[~is_early], alerts)
            rows, shifts, conflicts = merged(name, rivalry.first_series(name, rows), are_prices=are_prices)
            fixes = [fix for fix in corrections if fix.asset == name and fix.action not in OF_NAMES]
            rows, shifts, is_trusted, overruled = corrected(
                rows, shifts, fixes, first_unfinished, are_prices=are_prices
            )
            doubts += [*conflicts, *overruled]
            values = np.log(rows.values) + shifts if are_prices else rows.values + np.diff(shifts, prepend=0)
            if len(rows):
                series[name] = AssetSeries(replace(rows, values=values), is_trusted, are_prices)
    doubts += [
        Doubt(None, fix.line, fix.asset, fix.date, f"corrections.csv, line {fix.line} matches no asset")
        for fix in corrections
        if fix.asset not in series
        and not (fix.action in OF_NAMES and any(fix.asset == own.new_name for own in corrections))
    ]
    files = paths_by_id(db)

    def stated_stamp(file_id: int) -> str | None:
        feed, path = files[file_id]
        return settings.feed(feed).format_of(PurePosixPath(path).name).bar_stamp

    return aligned(series, stated_stamp, unfinished_from, alerts, is_converted=bool(universe.currency))


def _rivalry(db: Database, feed: str, doubts: list[Doubt], alerts: list[Alert]) -> Rivalry:
    files = paths_by_id(db)
    return Rivalry(feed, {file_id: files[file_id][1] for file_id in files_by_precedence(db, feed)}, doubts, alerts)


def _at_one_frequency(name: str, returns: Observations, alerts: list[Alert]) -> Observations:
    """A month's return must not replace that of the month's last day, so only the finest files are used."""
    file_ids, counts = np.unique(returns.file_ids, return_counts=True)
    if len(file_ids) == 1:
        return returns
    found = {
        file_id: frequency_of([np.unique(returns.dates[returns.file_ids == file_id])])
        for file_id in file_ids[counts > _FEWEST_TO_SHOW_A_FREQUENCY].tolist()
    }
    frequencies = set(found.values())
    coarse = [file_id for file_id, own in found.items() if any(is_coarser(own, other) for other in frequencies)]
    if coarse:
        message = f"{name} has {' and '.join(sorted(frequencies))} returns; only the most frequent are used."
        alerts.append(Alert("warning", "unusable_asset", name, message))
    return returns[~np.isin(returns.file_ids, coarse)]


def _first_unfinished_days(db: Database, exchange: Exchange, at_latest: date) -> Days:
    """By file id: the first day that had not closed when the file was saved."""
    days = np.full(next_file_id(db), np.datetime64(at_latest))
    # A bar is dated at most a month ahead. A file that seems older than that has lost its time in copying.
    for file_id, saved in saved_near_their_end(db, _FURTHEST_STAMP):
        days[file_id] = min(exchange.first_unfinished_day(saved), at_latest)
    return days


def _as_stamps(days: Days, stamps: Days) -> Days:
    """The stamps of the bars that hold these days. Some vendors stamp a week or a month with its first day."""
    recent = np.unique(stamps[-10:])
    if len(recent) < _FEWEST_TO_SHOW_A_FREQUENCY:
        return days
    if (recent == recent.astype("datetime64[M]")).all():
        return np.busday_offset(days, 0, "forward").astype("datetime64[M]").astype("datetime64[D]")
    if np.is_busday(recent, weekmask="Mon").all():
        return np.busday_offset(np.busday_offset(days, 0, "forward"), 0, "backward", weekmask="Mon")
    return days


def _delivered(db: Database, feed: str) -> Iterator[tuple[str, Observations]]:
    """Each series' rows, in order of date and then precedence."""
    file_ids = files_by_precedence(db, feed)
    if not file_ids:
        return
    rank = np.zeros(max(file_ids) + 1, dtype=np.int32)
    rank[file_ids] = np.arange(len(file_ids))
    for name, columns in observations_by_series(db, feed):
        own = Observations(*columns)
        order = np.argsort(own.dates, kind="stable")
        # Sorting by every key is slow, and only the few rows that share a date need it.
        is_same = own.dates[order[1:]] == own.dates[order[:-1]]
        tied = np.flatnonzero(np.append(is_same, False) | np.append(False, is_same))
        rows = own[order[tied]]
        order[tied] = order[tied][np.lexsort((rows.values, rows.lines, rank[rows.file_ids], rows.dates))]
        yield name, own[order]
