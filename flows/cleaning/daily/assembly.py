"""From the raw layer to a History."""

import re
import unicodedata
from dataclasses import dataclass
from functools import partial

import numpy as np

from covmodels.arrays import Days
from covmodels.engine.history.known import History
from covmodels.engine.history.timeline import Timeline, frequency_of, is_coarser
from covmodels.engine.history.track import Track
from covmodels.wording import listed
from flows.cleaning.daily.calendar import finished_timeline
from flows.cleaning.daily.delivered import AssetSeries, asset_series, rate_series
from flows.cleaning.daily.money import Money, NoExchangeRate
from flows.cleaning.daily.observations import Doubt, Observations
from flows.cleaning.exchange import Exchange
from flows.store.alerts import Alert, open_alerts
from flows.store.database import Database
from flows.store.files import files_set_aside, has_any_data, has_daily_data
from flows.workspace.errors import CovcastError, UsageError
from flows.workspace.paths import Workspace
from flows.workspace.settings import Settings


@dataclass(frozen=True)
class DailyData:
    history: History
    exchange: Exchange
    money: Money
    sources: dict[str, Observations]
    """By series, the delivered row behind each level of its track."""
    doubts: list[Doubt]
    alerts: list[Alert]


def require_any_data(db: Database) -> None:
    if not has_any_data(db):
        raise CovcastError(_why_no_prices(db))


def assemble_money(db: Database, settings: Settings, doubts: list[Doubt]) -> Money:
    return Money(rate_series(db, "rates", doubts), rate_series(db, "fx", doubts), settings)


def assemble_daily(db: Database, workspace: Workspace, settings: Settings) -> DailyData:
    if not has_daily_data(db):
        raise CovcastError(_why_no_prices(db))
    universe, doubts, alerts = settings.universe, list[Doubt](), list[Alert]()
    money, exchange = assemble_money(db, settings, doubts), Exchange(universe.calendar)
    series = asset_series(db, workspace, settings, exchange, doubts, alerts)
    own_dates = [own.rows.dates for name, own in series.items() if name != universe.market or len(series) == 1]
    if not own_dates and universe.assets:
        raise UsageError(
            f"None of universe.assets ({listed(universe.assets)}) is in the data. Names must match exactly."
        )
    timeline = finished_timeline(own_dates, universe.frequency, exchange) if own_dates else None
    if timeline is None or not timeline.has_data.any():
        raise CovcastError("The data holds no finished trading period. Add a longer history to inbox/daily/.")
    tracks, sources = _tracks(series, timeline, money, alerts)
    if universe.assets:
        candidates, named = [name for name in tracks if name in universe.assets], {*universe.assets}
    else:
        candidates, named = [name for name in tracks if name != universe.market], {*settings.assets}
    named |= {universe.market} if universe.market else set()
    for name in sorted(named - tracks.keys() - {alert.subject for alert in alerts}):
        alerts.append(Alert("warning", "unusable_asset", name, f"covcast.toml names {name}, but no daily data does."))
    alerts += [*_similar_names(list(tracks)), *money.alerts.values()]
    market = universe.market if universe.market in tracks else None
    history = History(timeline, settings.periods(timeline.frequency), tracks, candidates, market)
    return DailyData(history, exchange, money, sources, doubts, alerts)


def _tracks(
    series: dict[str, AssetSeries], timeline: Timeline, money: Money, alerts: list[Alert]
) -> tuple[dict[str, Track], dict[str, Observations]]:
    """It empties `series`, so that a large universe is not held twice."""
    currencies = [name for name, asset in money.settings.assets.items() if asset.kind == "currency"]
    tracks, sources, first_of_length = dict[str, Track](), dict[str, Observations](), dict[int, str]()
    for name in sorted({*series, *currencies}):
        try:
            cleaned = series.pop(name) if name in series else _currency_series(name, money, timeline.days)
            rows, is_trusted, are_prices = cleaned
            adjustments = partial(money.adjustments, name)
            if are_prices:
                track = Track.of_prices(rows.dates, rows.values, is_trusted, timeline, adjustments)
            elif len(rows) > 2 and is_coarser(own := frequency_of([rows.dates]), timeline.frequency):
                message = f"{name} is left out: its returns are {own}, and the forecast is {timeline.frequency}."
                alerts.append(Alert("error", "unusable_asset", name, message))
                continue
            else:
                track = Track.of_returns(rows.dates, rows.values, is_trusted, timeline, adjustments)
            twin = first_of_length.setdefault(len(track.dates), name)
            tracks[name] = track = track.sharing_with(tracks.get(twin, track))
            sources[name] = _behind(track, rows, sources.get(twin))
        except NoExchangeRate as error:
            alerts.append(Alert("error", "unusable_asset", name, f"{name} is left out: {error}."))
    return tracks, sources


def _behind(track: Track, rows: Observations, twin: Observations | None) -> Observations:
    """It shares what arrays it can with the track, and with a series of the same length."""
    rows = rows[np.searchsorted(rows.dates, track.dates)]
    file_ids = twin.file_ids if twin is not None and np.array_equal(twin.file_ids, rows.file_ids) else rows.file_ids
    return Observations(track.dates, track.levels, file_ids, rows.lines)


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


def _currency_series(name: str, money: Money, days: Days) -> AssetSeries:
    """A currency without prices of its own takes them from the fx feed."""
    levels = money.log_value(money.settings.asset(name).currency or name.upper(), days)
    nowhere = np.zeros(len(days), dtype=np.int32)
    # A rate that is carried over a holiday is no return of zero.
    is_new = ~np.isnan(levels) & (np.diff(levels, prepend=np.nan) != 0)
    rows = Observations(days, levels, nowhere, nowhere)[is_new]
    if not len(rows):
        raise NoExchangeRate("inbox/fx has no rate on any trading day")
    return AssetSeries(rows, np.zeros(len(rows), dtype=bool), are_prices=True)


def _why_no_prices(db: Database) -> str:
    if refused := files_set_aside(db)[:5]:
        return "No prices could be loaded. " + " ".join(f"{path}: {message}." for path, message in refused)
    advice = "There are no prices: inbox/daily/ is empty. Put a price file there, or returns in inbox/returns/."
    return " ".join([advice, *(alert["message"] for alert in open_alerts(db, "file_misplaced"))])
