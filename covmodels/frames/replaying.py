"""`forecast` and `replay`: the nightly job's engine, with memory for its store and this process for its worker."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from covmodels.arrays import check_range
from covmodels.engine.fitting import Fitted, InlinePool, fit_in_order
from covmodels.engine.history.known import History
from covmodels.engine.history.timeline import Timeline
from covmodels.engine.history.track import Track
from covmodels.engine.members import Member
from covmodels.engine.mixing import Issue, combine
from covmodels.engine.scoring import Waiting, judge, maturity
from covmodels.engine.setup import setup_of
from covmodels.engine.state import State, learned
from covmodels.engine.windows import origin_on
from covmodels.frames.choices import Models, checked_members, checked_periods
from covmodels.frames.result import Forecast, Record
from covmodels.frames.returns import checked_returns
from covmodels.progress import progress
from covmodels.wording import listed

_REPAIRS = {"spike": "a spike", "unconfirmed_move": "an eightfold move", "unit_change": "a change of unit"}


def forecast(
    returns: Any,
    horizons: Iterable[int] | None = None,
    *,
    models: Models | None = None,
    window: int | str | None = None,
    warm_up: int | None = None,
    market: Hashable | None = None,
) -> Forecast:
    """The forecast from the last date, as a workspace's first `covcast run` makes it.

    `returns` holds log returns in decimals: a pandas frame indexed by date, or a polars frame with a date column.
    NaN is a return that is not known. `market` names a column that is the market proxy, and no asset.
    """
    members = checked_members(models)
    history, labels = _history(returns, horizons, window, warm_up, market)
    *earlier, last = history.origins
    if not history.membership(last).assets:
        raise ValueError(_too_short(history, last))
    for result in _Replay(history, members, labels).over([*history.periods.warm_up_dates(earlier), last]):  # noqa: B007
        pass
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
) -> Iterator[Forecast]:
    """A forecast from every `every`-th date, each from the data up to that date, as `covcast backfill` makes them.

    Dates on which the history is still too short are passed over.
    """
    check_range("every", every, 1, whole=True)
    members = checked_members(models)
    history, labels = _history(returns, horizons, window, None, market)
    origins = history.origins
    first, last = pd.Timestamp(start or origins[0]).date(), pd.Timestamp(end or origins[-1]).date()
    dates = [day for day in origins if first <= day <= last][::every]
    if not dates:
        raise ValueError(f"returns has no date from {first} to {last}; it runs from {origins[0]} to {origins[-1]}")
    if not history.membership(dates[-1]).assets:
        raise ValueError(_too_short(history, dates[-1]))
    return _Replay(history, members, labels).over(dates)


def _history(
    data: Any, horizons: Any, window: Any, warm_up: Any, market: Hashable | None
) -> tuple[History, dict[str, Hashable]]:
    returns, proxy = checked_returns(data), None if market is None else str(market)
    if proxy is not None and proxy not in returns.series:
        raise ValueError(f"market must name a column of returns, and {market!r} is none")
    # In a workspace's order, so that the numbers are a workspace's to the last digit.
    assets = sorted(returns.series.keys() - {proxy})
    if not assets:
        raise ValueError("returns holds the market, and no asset")
    timeline = Timeline.of([returns.series[name][0] for name in assets])
    tracks = {
        name: Track.of_returns(days, values, np.zeros(len(days), dtype=bool), timeline)
        for name, (days, values) in sorted(returns.series.items())
    }
    history = History(timeline, checked_periods(timeline.frequency, window, horizons, warm_up), tracks, assets, proxy)
    repairs = [
        f"{_REPAIRS.get(finding.kind, 'a stale price')} in {name} on {tracks[name].dates[finding.first]}"
        for name, moves in history.moves(history.origins[-1]).items()
        for finding in moves.findings
        if finding.kind != "large_move"
    ]
    if repairs:
        warnings.warn(f"Taken for bad prices, and not used as given: {listed(repairs)}", stacklevel=3)
    return history, returns.labels


def _too_short(history: History, day: date) -> str:
    reasons = [f"{name}: {reason}" for name, reason in history.membership(day).left_out.items()]
    return f"the history is too short, or unusable, on {day} ({listed(reasons, 3)})"


class _Replay:
    def __init__(self, history: History, members: list[Member], labels: dict[str, Hashable]) -> None:
        self._history, self._members, self._labels = history, members, labels
        self._states: dict[int, State] = defaultdict(State)
        self._waiting: list[Waiting] = []
        self._last_scored: dict[int, int] = {}
        self._record = Record(setup_of(history))
        self._has_failed: set[str] = set()

    def over(self, dates: list[date]) -> Iterator[Forecast]:
        history, threads = self._history, ThreadpoolController()
        with progress("Forecasting", len(dates), in_logs=False) as advance:
            for day in dates:
                # One thread gives the same last digit on any machine. The caller's code between dates keeps its own.
                with threads.limit(limits=1, user_api="blas"):
                    issue = self._issue(day, dates[-1])
                advance()
                if issue:
                    yield Forecast(issue, self._record, self._labels, history.timeline.periods_per_year(day))

    def _issue(self, day: date, last: date) -> Issue | None:
        origin = origin_on(self._history, day)
        if origin is None:
            return None
        [fitted] = fit_in_order(InlinePool(), self._members, [(origin, self._history.periods.horizons)])
        if not fitted.forecasts:
            if day == last:
                raise ValueError(f"no model gave a forecast on {day} ({fitted.messages})")
            return None
        self._warn_of_failures(fitted)
        self._score_through(day)
        issue = combine(fitted, self._states)
        self._record = self._record.with_issue(issue)
        for horizon, mix in issue.mixes.items():
            forecasts = {"combined": mix.forecasts["combined"]}
            if issue.scores_members(horizon, self._last_scored.get(horizon)):
                forecasts, self._last_scored[horizon] = mix.forecasts, origin.period
            if maturity(self._history, day, horizon, last):
                self._waiting.append(Waiting(day, horizon, origin.window.assets, issue.labels, forecasts))
        return issue

    def _score_through(self, day: date) -> None:
        ends = [(waiting, maturity(self._history, waiting.as_of, waiting.horizon, day)) for waiting in self._waiting]
        self._waiting = [waiting for waiting, end in ends if end is None]
        for waiting, end in ends:
            if end and (judgement := judge(waiting, self._history, end)):
                horizon = waiting.horizon
                self._states[horizon] = learned(self._states[horizon], judgement.lesson, judgement.errors)
                self._record = self._record.with_scores(waiting, judgement)

    def _warn_of_failures(self, fitted: Fitted) -> None:
        for outcome in fitted.outcomes:
            if outcome.status == "failed" and (name := outcome.member.name) not in self._has_failed:
                self._has_failed.add(name)
                warnings.warn(f"{name} failed on {fitted.origin.as_of}: {outcome.message}", stacklevel=4)
