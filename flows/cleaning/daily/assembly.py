"""From the raw layer to a History."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date

from covmodels.arrays import Days
from covmodels.engine.history.frequency import Era, eras_of
from covmodels.engine.history.known import History, Listing
from covmodels.wording import listed
from flows.cleaning.daily.calendar import beyond_the_calendar, finished_timeline
from flows.cleaning.daily.corrections import read_corrections
from flows.cleaning.daily.delivered import asset_series, rate_series
from flows.cleaning.daily.labels import Labels, read_labels, with_labels
from flows.cleaning.daily.listings import renamed_and_retired, with_new_names
from flows.cleaning.daily.money import Money
from flows.cleaning.daily.observations import AssetSeries, Doubt, Observations
from flows.cleaning.daily.ranges import matched_bars
from flows.cleaning.daily.tracks import lay_tracks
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
    eras: list[Era]
    exchange: Exchange
    money: Money
    sources: dict[str, Observations]
    """By series, the delivered row behind each level of its track."""
    priced: set[str]
    """The series that came as prices, not as returns."""
    doubts: list[Doubt]
    alerts: list[Alert]
    labels: Labels


def require_any_data(db: Database) -> None:
    if not has_any_data(db):
        raise CovcastError(_why_no_prices(db))


def assemble_money(db: Database, settings: Settings, doubts: list[Doubt], alerts: list[Alert]) -> Money:
    return Money(rate_series(db, "rates", doubts, alerts), rate_series(db, "fx", doubts, alerts), settings)


def assemble_daily(db: Database, workspace: Workspace, settings: Settings, on: date = date.max) -> DailyData:
    """At the frequency that the data had on that date, and for as long as it kept it."""
    if not has_daily_data(db):
        raise CovcastError(_why_no_prices(db))
    corrections = read_corrections(workspace.corrections_file)
    settings = with_new_names(settings, corrections)
    universe, doubts, alerts = settings.universe, list[Doubt](), list[Alert]()
    labels, exchange, stated = read_labels(db, corrections), Exchange(universe.calendar), {*settings.assets}
    series = asset_series(db, corrections, settings, exchange, doubts, alerts)
    listings = renamed_and_retired(series, corrections, doubts)
    settings = with_labels(settings, {name: labels[name] for name in series if name in labels}, alerts)
    money = assemble_money(db, settings, doubts, alerts)
    priced = {name for name, own in series.items() if own.are_prices}
    if not series.keys() - {universe.market} and len(series) != 1 and universe.assets:
        raise UsageError(
            f"None of universe.assets ({listed(universe.assets)}) is in the data. Names must match exactly."
        )
    eras = [Era(date.min, date.max)] if universe.frequency else eras_of(_own_dates(series, universe.market))
    era = next(era for era in eras if on <= era.last)
    if era != eras[-1]:
        series = {name: cut for name, own in series.items() if len((cut := own.through(era.last)).rows)}
    # An asset counts once towards a day's quorum, whatever its names.
    counted = {name: own for name, own in series.items() if not listings.get(name, Listing()).successor}
    own_dates = _own_dates(counted, universe.market)
    timeline = finished_timeline(own_dates, universe.frequency, exchange) if own_dates else None
    if timeline is None or not timeline.has_data.any():
        raise CovcastError("The data holds no finished trading period. Add a longer history to inbox/daily/.")
    laid = lay_tracks(series, timeline, money, alerts)
    if universe.assets:
        candidates, named = [name for name in laid.tracks if name in universe.assets], {*universe.assets}
    else:
        candidates, named = [name for name in laid.tracks if name != universe.market], stated
    named |= {universe.market} if universe.market else set()
    for name in sorted(named - laid.tracks.keys() - {alert.subject for alert in alerts}):
        alerts.append(Alert("warning", "unusable_asset", name, f"covcast.toml names {name}, but no daily data does."))
    alerts += [
        *_similar_names([name for name in laid.tracks if listings.get(name, Listing()).end == date.max]),
        *money.alerts.values(),
        *beyond_the_calendar(timeline, exchange),
    ]
    market, periods = universe.market if universe.market in laid.tracks else None, settings.periods(timeline.frequency)
    history = History(
        timeline, periods, laid.tracks, candidates, market, laid.currencies, laid.exposures, era.first, listings
    )
    history.other_classes = {name for name, own in settings.assets.items() if own.kind != "equity"}
    if timeline.frequency == "daily":
        history.bars = matched_bars(db, history, laid.sources)
    return DailyData(history, eras, exchange, money, laid.sources, priced, doubts, alerts, labels)


def _own_dates(series: dict[str, AssetSeries], market: str | None) -> list[Days]:
    return [own.rows.dates for name, own in series.items() if name != market or len(series) == 1]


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


def _why_no_prices(db: Database) -> str:
    if refused := files_set_aside(db)[:5]:
        return "No prices could be loaded. " + " ".join(f"{path}: {message}." for path, message in refused)
    advice = "There are no prices: inbox/daily/ is empty. Put a price file there, or returns in inbox/returns/."
    return " ".join([advice, *(alert["message"] for alert in open_alerts(db, "file_misplaced"))])
