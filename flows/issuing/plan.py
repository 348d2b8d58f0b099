"""Which dates a run issues."""

from bisect import bisect_left, bisect_right
from datetime import date
from typing import NamedTuple

from covmodels.engine.periods import STRIDE
from covmodels.wording import counted, listed
from flows.cleaning.daily.assembly import DailyData
from flows.store import origins as stored
from flows.store.database import Database
from flows.workspace.errors import CovcastError, UsageError

_MOST_CAUGHT_UP = 63


class Plan(NamedTuple):
    dates: list[date]
    last: date
    """The last date that was asked for, even if it is issued already."""
    notes: list[str]


def plan_night(db: Database, daily: DailyData, as_of: date | None, *, force: bool) -> Plan:
    """The night's date, after a first run's warm-up or the dates that were missed."""
    history, origins = daily.history, daily.history.origins
    target = as_of or origins[-1]
    if target not in origins:
        earlier = origins[: bisect_right(origins, target)]
        nearest = f"the nearest earlier one is {earlier[-1]}" if earlier else f"the first one is {origins[0]}"
        raise CovcastError(
            f"There is no data for {target}, or it ends no {history.timeline.frequency} period; {nearest}. "
            "Choose another --as-of, or add the prices."
        )
    _check_history(daily, target)
    earlier, latest = origins[: bisect_left(origins, target)], stored.newest_issued_or_planned(db)
    if latest is None:
        before = history.periods.warm_up_dates(earlier)
    else:
        missed = [] if as_of else [day for day in earlier[::-1] if day > latest]
        before = missed[:_MOST_CAUGHT_UP] + missed[_MOST_CAUGHT_UP::STRIDE]
    stored.add_to_plan(db, [*before, target])
    first = _not_yet_issued(db, sorted(stored.planned_before(db, target) & set(origins)), target, force=False)
    then = _not_yet_issued(db, [target], target, force=force)
    return Plan(first.dates + then.dates, target, first.notes + then.notes)


def plan_backfill(
    db: Database, eras: list[DailyData], first: date, last: date, every: int, *, force: bool
) -> list[Plan]:
    """One plan for each frequency that the data has had in that time."""
    if first > last or every < 1:
        raise UsageError(f"--from ({first}) must not be after --to ({last}), and --every must be 1 or more.")
    parts = [
        (daily, dates)
        for daily in eras
        if (dates := [day for day in daily.history.origins if first <= day <= last][::every])
    ]
    if not parts:
        earliest, latest = eras[0].history.origins[0], eras[-1].history.origins[-1]
        raise CovcastError(f"There is no data from {first} to {last}. Choose dates from {earliest} to {latest}.")
    usable = [dates for daily, dates in parts if any(daily.history.membership(dates[k]).assets for k in (0, -1))]
    if not usable:
        _check_history(parts[-1][0], parts[-1][1][-1])
    return [_not_yet_issued(db, dates, dates[-1], force=force) for dates in usable]


def _not_yet_issued(db: Database, dates: list[date], last: date, *, force: bool) -> Plan:
    issued = sorted(set(dates) & stored.issued_dates(db))
    if not issued:
        return Plan(dates, last, [])
    what = f"The forecast of {issued[0]}" if len(issued) == 1 else f"The forecasts of {counted(len(issued), 'date')}"
    if force:
        return Plan(dates, last, [f"{what}: replaced, as --force asked."])
    return Plan(sorted(set(dates) - set(issued)), last, [f"{what}: already issued, and kept; --force replaces."])


def _check_history(daily: DailyData, day: date) -> None:
    membership = daily.history.membership(day)
    if not membership.assets:
        reasons = [f"{name}: {reason}" for name, reason in membership.left_out.items()]
        reasons += [alert.message for alert in daily.alerts if alert.kind == "unusable_asset"]
        raise CovcastError(
            f"The history is too short, or unusable, on {day} ({listed(reasons, 3) or 'there is no asset'}). "
            "Add a longer history, choose another date, or lower universe.min_history."
        )
