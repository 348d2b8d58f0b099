"""Which dates a run issues."""

from bisect import bisect_left, bisect_right
from datetime import date

from covmodels.wording import counted, listed
from flows.errors import CovcastError, UsageError
from flows.job import Job

_EVERY = 5
_MOST_CAUGHT_UP = 63


def dates_of_night(job: Job, as_of: date | None, *, force: bool) -> list[date]:
    """The night's date, after a first run's warm-up or the dates that were missed."""
    db, origins = job.db, job.history.origins
    target = job.as_of = as_of or origins[-1]
    if target not in origins:
        earlier = origins[: bisect_right(origins, target)]
        nearest = f"the nearest earlier one is {earlier[-1]}" if earlier else f"the first one is {origins[0]}"
        raise CovcastError(
            f"There is no data for {target}, or it ends no {job.history.timeline.frequency} period; {nearest}. "
            "Choose another --as-of, or add the prices."
        )
    _check_history(job, target)
    earlier = origins[: bisect_left(origins, target)]
    latest = db.value("select max(as_of) from (select as_of from result.origins union all from result.planned)")
    if latest is None:
        before = earlier[::-1][: job.history.periods.warm_up][_EVERY - 1 :: _EVERY]
    else:
        missed = [] if as_of else [day for day in earlier[::-1] if day > latest]
        before = missed[:_MOST_CAUGHT_UP] + missed[_MOST_CAUGHT_UP::_EVERY]
    db.insert("result.planned", {"as_of": [*before, target]})
    planned = set(db.column("select as_of from result.planned where as_of < ?", target)) & set(origins)
    return [*_not_yet_issued(job, sorted(planned), force=False), *_not_yet_issued(job, [target], force=force)]


def dates_of_backfill(job: Job, first: date, last: date, every: int, *, force: bool) -> list[date]:
    origins = job.history.origins
    if first > last or every < 1:
        raise UsageError(f"--from ({first}) must not be after --to ({last}), and --every must be 1 or more.")
    dates = origins[bisect_left(origins, first) : bisect_right(origins, last) : every]
    if not dates:
        raise CovcastError(f"There is no data from {first} to {last}. Choose dates from {origins[0]} to {origins[-1]}.")
    job.as_of = dates[-1]
    if not job.history.membership(dates[0]).assets:
        _check_history(job, dates[-1])
    return _not_yet_issued(job, dates, force=force)


def _not_yet_issued(job: Job, dates: list[date], *, force: bool) -> list[date]:
    issued = sorted(set(dates) & set(job.db.column("select as_of from result.origins")))
    if issued:
        what = (
            f"The forecast of {issued[0]}" if len(issued) == 1 else f"The forecasts of {counted(len(issued), 'date')}"
        )
        job.notes.append(
            f"{what}: " + ("replaced, as --force asked." if force else "already issued, and kept; --force replaces.")
        )
    return dates if force else sorted(set(dates) - set(issued))


def _check_history(job: Job, day: date) -> None:
    membership = job.history.membership(day)
    if not membership.assets:
        reasons = [f"{name}: {reason}" for name, reason in membership.left_out.items()]
        reasons += [alert.message for alert in job.history.alerts if alert.kind == "unusable_asset"]
        raise CovcastError(
            f"The history is too short, or unusable, on {day} ({listed(reasons, 3) or 'there is no asset'}). "
            "Add a longer history, choose another date, or lower universe.min_history."
        )
