"""The engine's state, read from the store once and then carried from date to date."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

from covmodels.combination.evidence import MEMORY
from covmodels.engine.history.timeline import Timeline
from covmodels.engine.scoring import Judgement
from covmodels.engine.state import Lesson, SquaredErrors, State, learned, unlearned
from flows.store import record
from flows.store.database import Database
from flows.store.names import names_by_id
from flows.store.origins import Basis
from flows.store.recipes import replayed_spans
from flows.store.record import Matured

Key = tuple[str, int]
"""A setup and a horizon."""


class Memory:
    def __init__(self, db: Database, timeline: Timeline, basis: Basis, first: date) -> None:
        """`first` is the earliest date that will be asked for."""
        self._db, self._timeline, self._names = db, timeline, names_by_id(db)
        self._treatment, setup = basis.lag_treatment, basis.setup
        lessons: dict[Key, list[Lesson]] = defaultdict(list)
        for key, evidence in record.evidence_since(db, basis, timeline.day(max(timeline.index(first) - MEMORY, 0))):
            lesson = Lesson(timeline.index(key.matured_on), timeline.index(key.as_of), evidence)
            lessons[setup, key.horizon].append(lesson)
        self._states = defaultdict(State, {key: State(tuple(own)) for key, own in lessons.items()})
        self._current_from: dict[Key, date] = {}
        self._replayed = {(setup, horizon): span for horizon, span in replayed_spans(db, basis).items()}

    def state_on(self, day: date, setup: str, horizon: int) -> State:
        """The sums of errors in memory are the newest, so a date in the past takes its own from the store."""
        key = setup, horizon
        if day < self._current_from.get(key, date.max):
            *_, newest = record.newest_error_sums(self._db, Basis(setup, self._treatment), horizon) or (None, date.min)
            self._current_from[key] = newest if newest <= day else date.max
            self._states[key] = replace(self._states[key], errors=self._stored_errors(day, key))
        return self._states[key]

    def learn(self, matured: Matured, judgement: Judgement) -> State:
        key = matured.setup, matured.horizon
        if self._is_replayed(key, matured.as_of):
            return self.state_on(matured.matured_on, *key)
        state = self._states[key] = learned(self.state_on(matured.matured_on, *key), judgement.lesson, judgement.errors)
        self._current_from[key] = max(self._current_from[key], matured.matured_on)
        return state

    def forget(self, as_of: date) -> None:
        """After that date's rows were deleted."""
        for key, own in self._states.items():
            if not self._is_replayed(key, as_of):
                self._states[key] = unlearned(own, self._timeline.index(as_of))
        self._current_from.clear()

    def _is_replayed(self, key: Key, as_of: date) -> bool:
        return key in self._replayed and self._replayed[key][0] <= as_of <= self._replayed[key][1]

    def _stored_errors(self, day: date, key: Key) -> SquaredErrors:
        setup, horizon = key
        newest = record.newest_error_sums(self._db, Basis(setup, self._treatment), horizon, day)
        if newest is None:
            return SquaredErrors()
        ids, matrices = record.error_sums_of(self._db, horizon, *newest[:2])
        return SquaredErrors(tuple(self._names[number] for number in ids), matrices)
