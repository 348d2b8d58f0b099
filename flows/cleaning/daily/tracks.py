"""Each asset's series and each currency's, laid against the timeline."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from covmodels.engine.history.frequency import frequency_of, is_coarser
from covmodels.engine.history.panel import Exposure
from covmodels.engine.history.timeline import Timeline
from covmodels.engine.history.track import Track
from flows.cleaning.daily.money import Money, NoExchangeRate
from flows.cleaning.daily.observations import AssetSeries, Observations
from flows.store.alerts import Alert


@dataclass(frozen=True)
class Tracks:
    tracks: dict[str, Track] = field(default_factory=dict)
    currencies: dict[str, Track] = field(default_factory=dict)
    exposures: dict[str, Exposure] = field(default_factory=dict)
    sources: dict[str, Observations] = field(default_factory=dict)
    """By delivered series, the row behind each level of its track."""


def lay_tracks(series: dict[str, AssetSeries], timeline: Timeline, money: Money, alerts: list[Alert]) -> Tracks:
    """It empties `series`, so that a large universe is not held twice."""
    deposits = [name for name, asset in money.settings.assets.items() if asset.kind == "currency"]
    laid, first_of_length, taken = Tracks(), dict[int, str](), {*series, *deposits}
    for name in sorted(taken):
        try:
            if name not in series:
                # A currency without prices of its own takes them from the fx feed.
                laid.tracks[name] = _of_currency(money.settings.asset(name).currency or name.upper(), timeline, money)
                continue
            rows, is_trusted, are_prices = series.pop(name)
            if not are_prices and len(rows) > 2 and is_coarser(own := frequency_of([rows.dates]), timeline.frequency):
                message = f"{name} is left out: its returns are {own}, and the forecast is {timeline.frequency}."
                alerts.append(Alert("error", "unusable_asset", name, message))
                continue
            if exposure := money.exposure(name):
                currency, share = exposure
                pair = f"{currency}/{money.base}" + " (rate)" * (f"{currency}/{money.base}" in taken)
                laid.currencies[pair] = laid.currencies.get(pair) or _of_currency(currency, timeline, money)
                laid.exposures[name] = Exposure(pair, share)
        except NoExchangeRate as error:
            alerts.append(Alert("error", "unusable_asset", name, f"{name} is left out: {error}."))
            continue
        lay = Track.of_prices if are_prices else Track.of_returns
        track = lay(rows.dates, rows.values, is_trusted, timeline, partial(money.adjustments, name))
        twin = first_of_length.setdefault(len(track.dates), name)
        laid.tracks[name] = track = track.sharing_with(laid.tracks.get(twin, track))
        laid.sources[name] = _behind(track, rows, laid.sources.get(twin))
    return laid


def _of_currency(currency: str, timeline: Timeline, money: Money) -> Track:
    dates, levels = money.log_values(currency, timeline.days)
    nobody = np.zeros(len(dates), dtype=bool)
    return Track.of_prices(dates, levels, nobody, timeline, partial(money.of_cash, currency), is_rate=True)


def _behind(track: Track, rows: Observations, twin: Observations | None) -> Observations:
    """It shares what arrays it can with the track, and with a series of the same length."""
    rows = rows[np.searchsorted(rows.dates, track.dates)]
    file_ids = twin.file_ids if twin is not None and np.array_equal(twin.file_ids, rows.file_ids) else rows.file_ids
    return Observations(track.dates, track.levels, file_ids, rows.lines)
