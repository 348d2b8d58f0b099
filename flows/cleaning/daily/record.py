"""Writing the clean layer: returns as now known, and each repair or doubt behind them."""

import math
from datetime import date, timedelta

import numpy as np

from covmodels.arrays import Indices
from covmodels.engine.history.repairs import Finding
from covmodels.engine.history.track import Track
from covmodels.wording import listed
from flows.cleaning.daily.assembly import DailyData
from flows.cleaning.daily.calendar import upcoming
from flows.cleaning.daily.deliveries import partial_deliveries
from flows.cleaning.daily.merge import ONE_DAYS_OVERLAP
from flows.cleaning.daily.returns import record_returns
from flows.cleaning.daily.suspicions import KINDS, suspicions
from flows.store.alerts import Alert, close_old_events, record_events, sync_conditions
from flows.store.clean import replace_doubts, replace_upcoming
from flows.store.database import Database
from flows.store.positions import replace_labels

CONDITIONS = (
    *("unusable_asset", "similar_names", "no_rate", "rate_stand_in"),
    *("unmatched_correction", "carried_forward", "calendar_out_of_range", "bars_redated", "stamp_in_doubt"),
    *("partial_delivery", "unusable_label", "second_series", *KINDS),
)
_EVENTS_STAY_OPEN = timedelta(days=14)


def record_history(db: Database, daily: DailyData) -> None:
    history, last = daily.history, daily.history.origins[-1]
    doubts, events, carried = list(daily.doubts), [], []
    for name, moves in history.own_moves(last).items():
        if not history.is_listed(name, last):
            continue
        track = history.tracks.get(name) or history.currencies[name]
        for finding in moves.findings:
            reason, message = _described(name, finding, track.dates[finding.first].item(), is_rate=track.is_rate)
            if reason and name in daily.sources:
                doubts += daily.sources[name].doubts(name, _unused_rows(track, finding), reason)
            if message:
                events.append((track.dates[finding.known_at].item(), Alert("warning", finding.kind, name, message)))
        if moves.usual_span > 1 and any(finding.kind == "carried_forward" for finding in moves.findings):
            carried.append(name)
    events += [
        (
            doubt.date,
            Alert("info", "overlap_in_doubt", doubt.asset, _about_overlap(doubt.asset, doubt.date, doubt.reason)),
        )
        for doubt in daily.doubts
        if doubt.date and doubt.asset and doubt.reason.startswith(ONE_DAYS_OVERLAP)
    ]
    conditions = [*daily.alerts, *suspicions(history, daily.priced), *partial_deliveries(history, daily.exchange)]
    if carried:
        message = (
            f"{listed(carried)}: the price is renewed on a schedule, so its repeats are gaps, not returns of zero."
        )
        conditions.append(Alert("info", "carried_forward", "daily", message))
    conditions += [
        Alert("warning", "unmatched_correction", f"line {doubt.line}", f"{doubt.reason}.")
        for doubt in doubts
        if doubt.file_id is None
    ]
    with db.transaction():
        record_returns(db, history, last)
        replace_doubts(db, "daily", [doubt._asdict() for doubt in doubts])
        replace_upcoming(db, {day: daily.exchange.hours(day)[1] for day in upcoming(history.timeline, daily.exchange)})
        replace_labels(db, daily.labels)
        record_events(db, events)
        close_old_events(db, last - _EVENTS_STAY_OPEN)
        sync_conditions(db, last, CONDITIONS, conditions)


def _about_overlap(name: str, day: date, reason: str) -> str:
    return f"{name} on {day}: {reason}. Files that overlap by two days or more leave no doubt."


def _unused_rows(track: Track, finding: Finding) -> Indices:
    rows = np.arange(finding.first, finding.last + 1)
    if finding.kind == "carried_forward":
        rows = rows[(rows > 0) & (track.levels[rows] == track.levels[rows - 1])]
    return rows[~track.is_trusted[rows]]


def _described(name: str, finding: Finding, day: date, *, is_rate: bool) -> tuple[str, str]:
    """The reason in the quarantine, empty if the price is used as it is, and the alert's message."""
    move = f"{name} moved {math.expm1(finding.size):+.0%} on {day}"
    if is_rate and finding.kind in ("large_move", "unconfirmed_move"):
        fate = "the move is kept" if finding.kind == "large_move" else "is held back for three periods"
        return "", f"{move}, and {fate}. If it is wrong, put the right rate in inbox/fx."
    return {
        "carried_forward": ("the price is carried forward between the days on which it is renewed", ""),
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
