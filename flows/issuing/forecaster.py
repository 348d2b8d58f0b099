"""The engine between the job's windows, workers and store. A night and a backfill both come through here."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property

from covmodels.engine.fitting import Fitted, Pool, fit_in_order
from covmodels.engine.members import Member
from covmodels.engine.mixing import Issue, combine
from covmodels.engine.outcomes import Maturity
from covmodels.engine.scoring import Judgement, Waiting, judge
from covmodels.engine.windows import Origin, synchronised
from covmodels.wording import counted
from flows.issuing.basis import SYNCHRONISED
from flows.issuing.ledger import Judged, Ledger
from flows.issuing.memory import Memory
from flows.issuing.windows import Windows
from flows.store import origins
from flows.store.record import mark_matured
from flows.workspace.clock import Stopwatch
from flows.workspace.errors import CovcastError
from flows.workspace.settings import Settings

_CELLS_AT_ONCE = 2_000_000


class Forecaster:
    def __init__(self, windows: Windows, ledger: Ledger, first: date, stopwatch: Stopwatch) -> None:
        """`first` is the earliest date that it will issue."""
        self._windows, self._ledger, self._timed = windows, ledger, stopwatch.timed
        self._db, self._history = ledger.db, windows.history
        self._first = first
        self._tried = origins.tried_dates(self._db)
        self._without_forecast: dict[date, str] = {}

    @cached_property
    def _memory(self) -> Memory:
        """Read on first use, which comes after any replay."""
        return Memory(self._db, self._history.timeline, self._ledger.basis, self._first)

    def judge(self, waiting: Waiting, when: Maturity) -> Judgement | None:
        intraday, learns_lag = (
            self._windows.realised.to_score(waiting.as_of),
            self._ledger.basis.lag_treatment == SYNCHRONISED,
        )
        return judge(waiting, self._history, when, intraday, learns_lag=learns_lag)

    def fit(self, pool: Pool, members: list[Member], dates: list[date], settings: Settings) -> Iterator[Fitted]:
        """`dates` ascend. Fitting runs a few dates ahead of the caller."""
        synchronise = settings.universe.synchronise
        work = ((synchronised(own, synchronise), self._history.periods.horizons) for own in self._origins(dates))
        pool.share(self._history)
        results = fit_in_order(pool, members, work, settings.compute.model_memory_gb)
        while True:
            with self._timed("refit"):
                fitted = next(results, None)
            if fitted is None:
                return
            yield fitted

    def issue(self, fitted: Fitted) -> Issue | None:
        """Scores what has matured, combines and stores. The caller holds a transaction."""
        as_of = fitted.origin.as_of
        if not fitted.forecasts:
            self._without_forecast[as_of] = fitted.messages
            # A forecast that was issued before stays, even under --force.
            if as_of not in origins.issued_dates(self._db):
                self._forget(as_of)
                self._ledger.add_fits(as_of, fitted.outcomes)
            return None
        self._forget(as_of)
        self._score_through(as_of)
        with self._timed("combine"):
            states = {
                horizon: self._memory.state_on(as_of, self._ledger.basis.setup, horizon) for horizon in fitted.horizons
            }
            issue = combine(fitted, states)
            self._ledger.add_issue(issue)
        return issue

    def finish(self, last: date) -> list[str]:
        """Scores the rest, and returns notes on the dates that got no forecast."""
        with self._db.transaction():
            self._score_through(max(last, origins.newest_date(self._db) or last))
            origins.clear_plan(self._db, last)
        if last in self._without_forecast:
            reasons = self._without_forecast[last]
            raise CovcastError(f"No model gave a forecast on {last} ({reasons}). Add one like ewma to forecast.models.")
        if not self._without_forecast:
            return []
        day, reason = next(iter(self._without_forecast.items()))
        return [f"{counted(len(self._without_forecast), 'earlier date')} got no forecast, such as {day} ({reason})."]

    def _origins(self, dates: list[date]) -> Iterator[Origin]:
        for day in dates:
            if origin := self._windows.on(day):
                yield origin
            elif day >= self._first:
                self._without_forecast[day] = "the history is too short"

    def _forget(self, as_of: date) -> None:
        if as_of in self._tried:
            origins.delete_date(self._db, as_of)
            self._memory.forget(as_of)

    def _score_through(self, day: date) -> None:
        with self._timed("score"):
            due, judged = self._ledger.due_by(day), list[Judged]()
            for own in due:
                waiting, matured = self._ledger.waiting(own), own.matured
                if judgement := self.judge(waiting, own.when):
                    if own.forecasts.lag_treatment not in (None, self._ledger.basis.lag_treatment):
                        judgement = replace(judgement, lesson=None, errors=None)
                    judged.append((matured, judgement, self._memory.learn(matured, judgement)))
                if len(judged) * len(waiting.assets) ** 2 > _CELLS_AT_ONCE:
                    self._ledger.add_judgements(judged)
                    judged = []
            if judged:
                self._ledger.add_judgements(judged)
            mark_matured(self._db, [own.matured for own in due])
