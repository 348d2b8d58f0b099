"""`forecast` and `replay`: the nightly job's engine, with memory for its store and this process for its worker."""

import warnings
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from datetime import date
from functools import partial
from typing import Any

import pandas as pd
from threadpoolctl import ThreadpoolController

from covmodels.arrays import check_range
from covmodels.engine.fitting import Fitted, InlinePool, fit_in_order
from covmodels.engine.history.known import History
from covmodels.engine.members import Member
from covmodels.engine.mixing import Issue
from covmodels.engine.outcomes import Maturity
from covmodels.engine.periods import FACTORS_ABOVE
from covmodels.engine.rehearsal import Rehearsal
from covmodels.engine.scoring import Judgement, Waiting, judge
from covmodels.engine.setup import setup_of
from covmodels.engine.windows import Synchronise, in_form, origin_on, synchronised
from covmodels.frames.bars import checked_bars
from covmodels.frames.choices import Models, checked_members, checked_periods, checked_synchronise
from covmodels.frames.histories import history_in
from covmodels.frames.result import Forecast, Record
from covmodels.frames.returns import checked_returns
from covmodels.progress import progress
from covmodels.wording import listed


def forecast(
    returns: Any,
    horizons: Iterable[int] | None = None,
    *,
    models: Models | None = None,
    window: int | str | None = None,
    warm_up: int | None = None,
    market: Hashable | None = None,
    synchronise: Synchronise = "auto",
    bars: Any = None,
    factors_above: int = FACTORS_ABOVE,
) -> Forecast:
    """The forecast from the last date, as a workspace's first `covcast run` makes it.

    `returns` holds log returns in decimals: a pandas frame indexed by date, or a polars frame with a date column.
    NaN is a return that is not known. `market` names a column that is the market proxy, and no asset.
    `bars` maps "open", "high", "low" and "close" to frames of prices, laid out as `returns` is.
    """
    members, data = checked_members(models), checked_returns(returns, market)
    history = history_in(
        data.eras[-1], data, partial(checked_periods, window=window, horizons=horizons, warm_up=warm_up)
    )
    history.bars = checked_bars(bars, [*data.series])
    *earlier, last = history.origins
    if not history.membership(last).assets:
        raise ValueError(_too_short(history, last))
    run = _Replay(members, data.labels, checked_synchronise(synchronise), factors_above)
    [result] = deque(run.over([(history, [*history.periods.warm_up_dates(earlier), last])]), maxlen=1)
    if left_out := result.left_out:
        warnings.warn(f"Left out: {listed([f'{name} ({why})' for name, why in left_out.items()])}", stacklevel=2)
    return result


def replay(
    returns: Any,
    start: date | str | None = None,
    end: date | str | None = None,
    every: int = 1,
    *,
    horizons: Iterable[int] | None = None,
    models: Models | None = None,
    window: int | str | None = None,
    market: Hashable | None = None,
    synchronise: Synchronise = "auto",
    bars: Any = None,
    factors_above: int = FACTORS_ABOVE,
) -> Iterator[Forecast]:
    """A forecast from every `every`-th date, each from the data up to that date, as `covcast backfill` makes them.

    Dates on which the history is still too short are passed over.
    """
    check_range("every", every, 1, whole=True)
    members, data = checked_members(models), checked_returns(returns, market)
    periods = partial(checked_periods, window=window, horizons=horizons, warm_up=None)
    first, last = pd.Timestamp(start).date() if start else date.min, pd.Timestamp(end).date() if end else date.max
    parts, ranges = [], checked_bars(bars, [*data.series])
    for era in data.eras:
        if era.first <= last and first <= era.last:
            history = history_in(era, data, periods)
            history.bars = ranges
            if dates := [day for day in history.origins if first <= day <= last][::every]:
                parts.append((history, dates))
    if not parts:
        raise ValueError(f"returns has no date from {start or 'its start'} to {end or 'its end'}")
    history, dates = parts[-1]
    if not history.membership(dates[-1]).assets:
        raise ValueError(_too_short(history, dates[-1]))
    return _Replay(members, data.labels, checked_synchronise(synchronise), factors_above).over(parts)


def _too_short(history: History, day: date) -> str:
    reasons = [f"{name}: {reason}" for name, reason in history.membership(day).left_out.items()]
    return f"the history is too short, or unusable, on {day} ({listed(reasons, 3)})"


class _Replay:
    def __init__(
        self, members: list[Member], labels: dict[str, Hashable], synchronise: Synchronise, factors_above: int
    ) -> None:
        check_range("factors_above", factors_above, 0, whole=True)
        self._factors_above = factors_above
        self._members, self._labels, self._synchronise = members, labels, synchronise
        self._record, self._has_failed = Record(), set[str]()

    def over(self, parts: list[tuple[History, list[date]]]) -> Iterator[Forecast]:
        """Each part has one frequency, and earns weights of its own."""
        threads = ThreadpoolController()
        with progress("Forecasting", sum(len(dates) for _, dates in parts), in_logs=False) as advance:
            for history, dates in parts:
                rehearsal = Rehearsal(history, partial(self._judge, history), dates[-1])
                for day in dates:
                    # One thread gives the same last digit on any machine. The caller's code keeps its own threads.
                    with threads.limit(limits=1, user_api="blas"):
                        issue = self._issue(history, rehearsal, day, dates[-1])
                    advance()
                    if issue:
                        yield Forecast(issue, self._record, self._labels, history.timeline.periods_per_year(day))

    def _issue(self, history: History, rehearsal: Rehearsal, day: date, last: date) -> Issue | None:
        origin = origin_on(history, day)
        if origin is None:
            return None
        origin = synchronised(in_form(origin, history, self._factors_above), self._synchronise)
        [fitted] = fit_in_order(InlinePool(), self._members, [(origin, history.periods.horizons)])
        if not fitted.forecasts:
            if day == last:
                raise ValueError(f"no model gave a forecast on {day} ({fitted.messages})")
            return None
        self._warn_of_failures(fitted)
        for scored in rehearsal.score_through(day):
            self._record = self._record.with_scores(scored.waiting, scored.judgement, setup_of(history))
        issue = rehearsal.issue(fitted)
        self._record = self._record.with_issue(issue)
        return issue

    def _judge(self, history: History, waiting: Waiting, when: Maturity) -> Judgement | None:
        return judge(waiting, history, when, learns_lag=bool(self._synchronise))

    def _warn_of_failures(self, fitted: Fitted) -> None:
        for outcome in fitted.outcomes:
            if outcome.status == "failed" and (name := outcome.member.name) not in self._has_failed:
                self._has_failed.add(name)
                warnings.warn(f"{name} failed on {fitted.origin.as_of}: {outcome.message}", stacklevel=4)
