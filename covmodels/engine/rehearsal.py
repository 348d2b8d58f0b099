"""Dates issued and scored in memory: for a call from Python, and for a replay that must issue nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from covmodels.engine.fitting import Fitted
from covmodels.engine.history.known import History
from covmodels.engine.mixing import Issue, combine
from covmodels.engine.outcomes import Maturity, horizon_end, maturity
from covmodels.engine.scoring import Judgement, Waiting
from covmodels.engine.state import State, learned

Judge = Callable[[Waiting, Maturity], Judgement | None]


class Scored(NamedTuple):
    waiting: Waiting
    when: Maturity
    judgement: Judgement
    state: State
    """The one that came of it."""


class Rehearsal:
    def __init__(self, history: History, judge: Judge, last: date) -> None:
        """A forecast whose horizon ends after `last` is not kept."""
        self._history, self._judge, self._last = history, judge, last
        self._states: dict[int, State] = defaultdict(State)
        self._waiting: list[Waiting] = []
        self._last_scored: dict[int, int] = {}

    def score_through(self, day: date) -> Iterator[Scored]:
        ends = [(own, maturity(self._history, own.as_of, own.horizon, own.assets, day)) for own in self._waiting]
        self._waiting = [waiting for waiting, when in ends if when is None]
        for waiting, when in ends:
            if when and (judgement := self._judge(waiting, when)):
                horizon = waiting.horizon
                self._states[horizon] = learned(self._states[horizon], judgement.lesson, judgement.errors)
                yield Scored(waiting, when, judgement, self._states[horizon])

    def issue(self, fitted: Fitted) -> Issue:
        issue, origin = combine(fitted, self._states), fitted.origin
        for horizon, mix in issue.mixes.items():
            forecasts = {"combined": mix.forecasts["combined"]}
            if issue.scores_members(horizon, self._last_scored.get(horizon)):
                forecasts, self._last_scored[horizon] = mix.forecasts, origin.period
            if horizon_end(self._history, origin.as_of, horizon, self._last):
                self._waiting.append(Waiting(origin.as_of, horizon, origin.window.assets, issue.labels, forecasts))
        return issue
