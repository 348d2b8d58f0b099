"""From the raw layer to a History."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from covmodels.arrays import Mask
from covmodels.wording import listed
from flows import clock
from flows.errors import CovcastError, UsageError
from flows.feeds.versions import files_by_precedence
from flows.periods import Periods
from flows.quality.corrections import corrected, read_corrections
from flows.quality.exchange import Exchange
from flows.quality.history import History
from flows.quality.merge import merged
from flows.quality.money import Money, NoExchangeRate
from flows.quality.observations import Days, Doubt, Observations
from flows.quality.timeline import Timeline, frequency_of, is_coarser
from flows.quality.track import Track
from flows.settings import Settings
from flows.store.alerts import Alert
from flows.store.database import Database
from flows.store.names import names_by_id
from flows.workspace import Workspace

_ROWS_AT_ONCE = 1_500_000
_FEWEST_TO_SHOW_A_FREQUENCY = 5
_Cleaned = tuple[Observations, Mask, bool]
"""Log prices or log returns, which of them the user vouches for, and whether they are prices."""


def has_daily_data(db: Database) -> bool:
    return bool(db.value("select count(*) from raw.files where in_use and n_rows > 0 and feed in ('daily', 'returns')"))


def require_any_data(db: Database) -> None:
    if not db.value("select count(*) from raw.files where in_use and status = 'loaded'"):
        raise CovcastError(_why_no_prices(db))


def assemble_money(db: Database, settings: Settings, doubts: list[Doubt]) -> Money:
    series: dict[str, dict[str, Observations]] = {"rates": {}, "fx": {}}
    for feed, found in series.items():
        for name, rows in _delivered(db, feed):
            found[name], _, conflicts = merged(name, rows, are_prices=False)
            doubts += conflicts
    return Money(series["rates"], series["fx"], settings)


def assemble_history(db: Database, workspace: Workspace, settings: Settings) -> History:
    if not has_daily_data(db):
        raise CovcastError(_why_no_prices(db))
    universe, doubts, alerts = settings.universe, list[Doubt](), list[Alert]()
    money, exchange = assemble_money(db, settings, doubts), Exchange(universe.calendar)
    series = _asset_series(db, workspace, settings, exchange, doubts, alerts)
    own_dates = [rows.dates for name, (rows, _, _) in series.items() if name != universe.market or len(series) == 1]
    if not own_dates and universe.assets:
        raise UsageError(
            f"None of universe.assets ({listed(universe.assets)}) is in the data. Names must match exactly."
        )
    timeline = Timeline.of(own_dates, universe.frequency, exchange) if own_dates else None
    if timeline is None or not timeline.has_data.any():
        raise CovcastError("The data holds no finished trading period. Add a longer history to inbox/daily/.")
    tracks = _tracks(series, timeline, money, alerts)
    if universe.assets:
        candidates, named = [name for name in tracks if name in universe.assets], {*universe.assets}
    else:
        candidates, named = [name for name in tracks if name != universe.market], {*settings.assets}
    named |= {universe.market} if universe.market else set()
    for name in sorted(named - tracks.keys() - {alert.subject for alert in alerts}):
        alerts.append(Alert("warning", "unusable_asset", name, f"covcast.toml names {name}, but no daily data does."))
    alerts += [*_similar_names(list(tracks)), *money.alerts.values()]
    market = universe.market if universe.market in tracks else None
    periods = Periods.of(settings, timeline.frequency)
    return History(timeline, periods, tracks, candidates, market, money, doubts, alerts)


def _tracks(series: dict[str, _Cleaned], timeline: Timeline, money: Money, alerts: list[Alert]) -> dict[str, Track]:
    """It empties `series`, so that a large universe is not held twice."""
    currencies = [name for name, asset in money.settings.assets.items() if asset.kind == "currency"]
    tracks, first_of_length = dict[str, Track](), dict[int, Track]()
    for name in sorted({*series, *currencies}):
        try:
            cleaned = series.pop(name) if name in series else _currency_series(name, money, timeline.days)
            rows, is_trusted, are_prices = cleaned
            if are_prices:
                track = Track.of_prices(name, rows, is_trusted, timeline, money)
            elif len(rows) > 2 and is_coarser(own := frequency_of([rows.dates]), timeline.frequency):
                message = f"{name} is left out: its returns are {own}, and the forecast is {timeline.frequency}."
                alerts.append(Alert("error", "unusable_asset", name, message))
                continue
            else:
                track = Track.of_returns(name, rows, is_trusted, timeline, money)
            tracks[name] = track.sharing_with(first_of_length.setdefault(len(track.rows), track))
        except NoExchangeRate as error:
            alerts.append(Alert("error", "unusable_asset", name, f"{name} is left out: {error}."))
    return tracks


def _similar_names(names: list[str]) -> list[Alert]:
    spellings: dict[str, list[str]] = {}
    for name in names:
        plain = re.sub(r"[\s.,/_*-]", "", unicodedata.normalize("NFKC", name).casefold())
        spellings.setdefault(plain, []).append(name)
    advice = "are taken for different assets. If they are one, give it one spelling."
    return [
        Alert("warning", "similar_names", group[0], f"{listed(group)} {advice}")
        for group in spellings.values()
        if len(group) > 1
    ]


def _asset_series(
    db: Database, workspace: Workspace, settings: Settings, exchange: Exchange, doubts: list[Doubt], alerts: list[Alert]
) -> dict[str, _Cleaned]:
    corrections, universe = read_corrections(workspace.corrections_file), settings.universe
    first_unfinished = exchange.first_unfinished_day(clock.now())
    unfinished_from = _first_unfinished_days(db, exchange, first_unfinished)
    hint = "" if exchange.name else " in New York (universe.calendar names another market)"
    series: dict[str, _Cleaned] = {}
    for feed in ("daily", "returns"):
        are_prices = feed == "daily"
        for name, rows in _delivered(db, feed):
            if universe.assets and name not in universe.assets and name != universe.market:
                continue
            if name in series:
                message = f"{name} has prices and returns; the prices are used."
                alerts.append(Alert("warning", "unusable_asset", name, message))
                continue
            is_early = rows.dates >= unfinished_from[rows.file_ids]
            doubts += rows.doubts(name, is_early, f"it was delivered before that day's close{hint}")
            if is_early.all():
                continue
            rows = rows[~is_early] if are_prices else _at_one_frequency(name, rows[~is_early], alerts)
            rows, shifts, conflicts = merged(name, rows, are_prices=are_prices)
            fixes = [fix for fix in corrections if fix.asset == name]
            rows, shifts, is_trusted, overruled = corrected(
                rows, shifts, fixes, first_unfinished, are_prices=are_prices
            )
            doubts += [*conflicts, *overruled]
            values = np.log(rows.values) + shifts if are_prices else rows.values + np.diff(shifts, prepend=0)
            if len(rows):
                series[name] = replace(rows, values=values), is_trusted, are_prices
    doubts += [
        Doubt(None, fix.line, fix.asset, fix.date, f"corrections.csv, line {fix.line} matches no asset")
        for fix in corrections
        if fix.asset not in series
    ]
    return series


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
    days = np.full(db.value("select max(file_id) + 1 from raw.files"), np.datetime64(at_latest))
    # A bar is dated at most a month ahead. A file that seems older than that has lost its time in copying.
    for file_id, saved in db.rows(
        "select file_id, modified_at from raw.files where in_use and last_date - modified_at::date between -1 and 31"
    ):
        days[file_id] = min(exchange.first_unfinished_day(saved), at_latest)
    return days


def _currency_series(name: str, money: Money, days: Days) -> _Cleaned:
    """A currency without prices of its own takes them from the fx feed."""
    levels = money.log_value(money.settings.asset(name).currency or name.upper(), days)
    nowhere = np.zeros(len(days), dtype=np.int32)
    # A rate that is carried over a holiday is no return of zero.
    is_new = ~np.isnan(levels) & (np.diff(levels, prepend=np.nan) != 0)
    rows = Observations(days, levels, nowhere, nowhere)[is_new]
    if not len(rows):
        raise NoExchangeRate("inbox/fx has no rate on any trading day")
    return rows, np.zeros(len(rows), dtype=bool), True


def _delivered(db: Database, feed: str) -> Iterator[tuple[str, Observations]]:
    """Each series' rows, in order of date and then precedence."""
    file_ids = files_by_precedence(db, feed)
    if not file_ids:
        return
    rank = np.zeros(max(file_ids) + 1, dtype=np.int32)
    rank[file_ids] = np.arange(len(file_ids))
    source = "raw.observations where file_id in (select file_id from raw.files where in_use and feed = ?)"
    names = names_by_id(db)
    counts = db.arrays(f"select series_id, count(*) as n from {source} group by 1 order by 1", feed)
    chunks = np.cumsum(counts["n"]) // _ROWS_AT_ONCE
    for chunk in np.unique(chunks):
        ids = counts["series_id"][chunks == chunk].tolist()
        found = db.arrays(
            f"select series_id, date - date '1970-01-01' as day, value, file_id, line from {source}"
            " and series_id between ? and ? order by series_id",
            *(feed, ids[0], ids[-1]),
        )
        rows = Observations(found["day"].astype("datetime64[D]"), found["value"], found["file_id"], found["line"])
        edges = np.searchsorted(found["series_id"], [*ids, ids[-1] + 1])
        for series_id, first, end in zip(ids, edges, edges[1:], strict=False):
            own = rows[first:end]
            yield names[series_id], own[np.lexsort((own.values, own.lines, rank[own.file_ids], own.dates))]


def _why_no_prices(db: Database) -> str:
    refused = db.rows("select path, message from raw.files where in_use and status = 'set_aside' order by path limit 5")
    if refused:
        return "No prices could be loaded. " + " ".join(f"{path}: {message}." for path, message in refused)
    return "There are no prices: inbox/daily/ is empty. Put a price file there, or returns in inbox/returns/."
