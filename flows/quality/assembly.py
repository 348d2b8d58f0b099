"""From the raw layer to a History."""

import re
import unicodedata

import numpy as np

from covmodels.wording import listed
from flows.errors import CovcastError, UsageError
from flows.periods import Periods
from flows.quality.delivered import AssetSeries, asset_series, rate_series
from flows.quality.exchange import Exchange
from flows.quality.history import History
from flows.quality.money import Money, NoExchangeRate
from flows.quality.observations import Days, Doubt, Observations
from flows.quality.timeline import Timeline, frequency_of, is_coarser
from flows.quality.track import Track
from flows.settings import Settings
from flows.store.alerts import Alert
from flows.store.database import Database
from flows.workspace import Workspace


def has_daily_data(db: Database) -> bool:
    return bool(db.value("select count(*) from raw.files where in_use and n_rows > 0 and feed in ('daily', 'returns')"))


def require_any_data(db: Database) -> None:
    if not db.value("select count(*) from raw.files where in_use and status = 'loaded'"):
        raise CovcastError(_why_no_prices(db))


def assemble_money(db: Database, settings: Settings, doubts: list[Doubt]) -> Money:
    return Money(rate_series(db, "rates", doubts), rate_series(db, "fx", doubts), settings)


def assemble_history(db: Database, workspace: Workspace, settings: Settings) -> History:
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


def _tracks(series: dict[str, AssetSeries], timeline: Timeline, money: Money, alerts: list[Alert]) -> dict[str, Track]:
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
    refused = db.rows("select path, message from raw.files where in_use and status = 'set_aside' order by path limit 5")
    if refused:
        return "No prices could be loaded. " + " ".join(f"{path}: {message}." for path, message in refused)
    advice = "There are no prices: inbox/daily/ is empty. Put a price file there, or returns in inbox/returns/."
    return " ".join([advice, *db.column("select message from alerts where is_open and kind = 'file_misplaced'")])
