"""Writing the clean layer: returns as now known, and each repair or doubt behind them."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covmodels.arrays import Days
from covmodels.engine.history.known import History
from covmodels.engine.history.repairs import Finding
from covmodels.engine.history.track import Moves
from flows.cleaning.daily.assembly import DailyData
from flows.cleaning.daily.calendar import upcoming
from flows.cleaning.daily.synchrony import unsynchronised_closes
from flows.store.alerts import Alert, close_old_events, record_events, sync_conditions
from flows.store.clean import replace_doubts, replace_returns, replace_upcoming
from flows.store.database import Database
from flows.store.names import ids_of
from flows.store.origins import newest_date

_CONDITIONS = (
    *("unusable_asset", "similar_names", "no_rate", "rate_stand_in"),
    *("unsynchronised_closes", "unmatched_correction"),
)
_EVENTS_STAY_OPEN = timedelta(days=14)
_ROWS_AT_ONCE = 400_000


def record_history(db: Database, daily: DailyData, as_of: date | None) -> None:
    """`as_of` is the date that the run is to forecast from, if not the newest."""
    history, last = daily.history, daily.history.origins[-1]
    doubts, events = list(daily.doubts), list(daily.money.large_moves())
    for name, moves in history.moves(last).items():
        rows, is_trusted = daily.sources[name], history.tracks[name].is_trusted
        for finding in moves.findings:
            reason, message = _described(name, finding, rows.dates[finding.first].item())
            if reason:
                affected = np.arange(finding.first, finding.last + 1)
                doubts += rows.doubts(name, affected[~is_trusted[affected]], reason)
            events.append((rows.dates[finding.known_at].item(), Alert("warning", finding.kind, name, message)))
    conditions = list(daily.alerts)
    newest = min(max(as_of or last, newest_date(db) or date.min, history.origins[0]), last)
    if history.timeline.frequency == "daily" and (assets := history.membership(newest).assets):
        conditions += unsynchronised_closes(history.panel(newest, assets, min(history.periods.window, 1260)))
    conditions += [
        Alert("warning", "unmatched_correction", f"line {doubt.line}", f"{doubt.reason}.")
        for doubt in doubts
        if doubt.file_id is None
    ]
    with db.transaction():
        replace_returns(db, _returns(history, ids_of(db, history.tracks), last), last)
        replace_doubts(db, "daily", [doubt._asdict() for doubt in doubts])
        replace_upcoming(db, {day: daily.exchange.hours(day)[1] for day in upcoming(history.timeline, daily.exchange)})
        record_events(db, events)
        close_old_events(db, last - _EVENTS_STAY_OPEN)
        sync_conditions(db, last, _CONDITIONS, conditions)


def _returns(history: History, ids: dict[str, int], last: date) -> Iterator[dict[str, NDArray[Any]]]:
    moves = [(ids[name], own) for name, own in history.moves(last).items() if len(own.ends) > 1]
    n_at_once = max(1, _ROWS_AT_ONCE // len(history.timeline.periods))
    for first in range(0, len(moves), n_at_once):
        parts = [_by_period(series_id, own, history.timeline.periods) for series_id, own in moves[first:][:n_at_once]]
        yield {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}


def _by_period(series_id: int, moves: Moves, periods: Days) -> dict[str, NDArray[Any]]:
    """A move across a gap is spread evenly over its periods."""
    spans = np.diff(moves.ends)
    by_move = {
        "series_id": np.full(len(spans), series_id),
        "log_return": moves.total / spans,
        "excess_return": moves.excess / spans,
        "span": spans,
    }
    rows = {column: np.repeat(values, spans) for column, values in by_move.items()}
    rows["date"] = periods[moves.ends[0] + 1 : moves.ends[-1] + 1]
    is_known = ~np.isnan(rows["excess_return"])
    return {column: values[is_known] for column, values in rows.items()}


def _described(name: str, finding: Finding, day: date) -> tuple[str, str]:
    """The reason in the quarantine, empty if the price is used as it is, and the alert's message."""
    move = f"{name} moved {math.expm1(finding.size):+.0%} on {day}"
    return {
        "unit_change": (
            "the price is in another unit, by a factor of 100, and was rescaled",
            f"{name} changed its unit by a factor of 100 on {day}. Its prices were rescaled.",
        ),
        "spike": ("the price is a spike that was soon undone", f"{move} and came back. The spike is not used."),
        "unconfirmed_move": (
            "the price moved eightfold or more, and is held back until it has lasted",
            f"{move}. The price is held back for three periods; `keep` or `split` in corrections.csv settles it.",
        ),
        "large_move": ("", f"{move}, and the move is kept. If it is an unadjusted split, say so in corrections.csv."),
        "stale_price": (
            "the price is stale: it repeats the one before",
            f"{name} has a stale price from {day}. Its returns are filled in from other assets until it moves.",
        ),
    }[finding.kind]
