"""The engine's data, into the store and back."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Indices
from covmodels.engine.coverage import coverage_of
from covmodels.engine.fitting import Outcome
from covmodels.engine.history.known import History
from covmodels.engine.mixing import Issue
from covmodels.engine.outcomes import Maturity, horizon_end, maturity
from covmodels.engine.scoring import Judgement, Waiting
from covmodels.engine.setup import has_same_returns
from covmodels.engine.state import State
from flows.issuing.basis import basis_of
from flows.store import origins, record
from flows.store.coverage import add_coverage
from flows.store.database import Database
from flows.store.matrices import Labelled, read_forecasts, write_matrices
from flows.store.names import ids_of
from flows.store.origins import ForecastSet, StoredOrigin, StoredWindow
from flows.store.record import Matured
from flows.store.working import keep_until_scored, kept_forecasts
from flows.workspace.settings import Universe

Judged = tuple[Matured, Judgement, State]
"""With the state that came of it."""


class Due(NamedTuple):
    origin: StoredOrigin
    forecasts: ForecastSet
    when: Maturity

    @property
    def matured(self) -> Matured:
        return Matured(self.origin.as_of, self.forecasts.horizon, self.origin.setup, self.when.known_on)


class Ledger:
    def __init__(self, db: Database, working: Path, run_id: str, history: History, universe: Universe) -> None:
        self.db, self._working, self._run_id, self.history = db, working, run_id, history
        self.basis, self._currency = basis_of(history, universe), universe.currency
        self._ids = ids_of(db, history.tracks)
        self._names = {number: name for name, number in self._ids.items()}

    def due_by(self, day: date) -> list[Due]:
        """The forecasts that can now be scored."""
        history = self.history
        ended = [own for own in origins.unscored(self.db) if horizon_end(history, own.as_of, own.horizon, day)]
        stored, due = origins.origins_on(self.db, [own.as_of for own in ended]) if ended else {}, []
        for own in ended:
            origin = stored[own.as_of]
            if has_same_returns(origin.setup, self.basis.setup):
                when = maturity(history, own.as_of, own.horizon, self._named(origin.asset_ids), day)
                due += [Due(origin, own, when)] if when else []
        return due

    def waiting(self, due: Due) -> Waiting:
        origin, horizon, working_file = due.origin, due.forecasts.horizon, due.forecasts.working_file
        forecasts = read_forecasts(self.db, origin.as_of, horizon, np.array(origin.asset_ids))
        if working_file:
            forecasts = kept_forecasts(self._working / working_file, len(origin.asset_ids)) | forecasts
        return Waiting(origin.as_of, horizon, self._named(origin.asset_ids), origin.members, forecasts)

    def add_judgements(self, judged: Sequence[Judged]) -> None:
        matrices, scores, outcomes, evidence, sums = [], [], [], [], []
        for matured, judgement, state in judged:
            key = {"as_of": matured.as_of, "horizon": matured.horizon, "is_replayed": matured.is_replayed}
            ids = self._numbered(judgement.assets)
            matrices += [
                Labelled(matured.as_of, matured.horizon, "realised", proxy, ids, matrix)
                for proxy, matrix in judgement.realised.items()
                if not matured.is_replayed
            ]
            scores += [key | score._asdict() for score in judgement.scores]
            outcomes += [key | own._asdict() | {"matured_on": matured.matured_on} for own in judgement.portfolios]
            if judgement.lesson:
                evidence.append((matured, judgement.lesson.evidence))
            if judgement.errors:
                sums.append((matured, self._numbered(state.errors.assets).tolist(), state.errors.matrices))
        write_matrices(self.db, matrices)
        record.add_results(self.db, "scores", scores)
        record.add_results(self.db, "portfolio_outcomes", outcomes)
        record.add_evidence(self.db, evidence)
        record.add_error_sums(self.db, sums)

    def add_issue(self, issue: Issue) -> None:
        as_of, ids = issue.origin.as_of, self._numbered(issue.origin.window.assets)
        write_matrices(
            self.db,
            (
                Labelled(as_of, horizon, "forecast", name, ids, matrix)
                for horizon, mix in issue.mixes.items()
                for name, matrix in mix.forecasts.items()
                if name == "combined" or not issue.is_large
            ),
        )
        origins.add_weights(self.db, as_of, {horizon: mix.weights for horizon, mix in issue.mixes.items()})
        self.add_fits(as_of, issue.outcomes)
        covered = coverage_of(issue.origin, self.history)
        add_coverage(self.db, as_of, {self._ids[name]: own._asdict() for name, own in covered.items()})
        per_year, news = self.history.timeline.periods_per_year(as_of), issue.origin.news
        treatment = self.basis.lag_treatment if issue.origin.has_lag else None
        origins.add_origin(
            self.db,
            StoredOrigin(as_of, self._run_id, self.basis.setup, per_year, ids.tolist(), issue.labels),
            StoredWindow(
                as_of, self._currency, issue.origin.window.n_periods, bool(news), [*news.lagging] if news else []
            ),
            [
                ForecastSet(as_of, horizon, self._working_file(issue, horizon), treatment if horizon > 1 else None)
                for horizon in issue.mixes
            ],
        )

    def add_fits(self, as_of: date, outcomes: list[Outcome]) -> None:
        rows = [
            {"as_of": as_of, "model": outcome.member.name, "definition": outcome.member.definition}
            | {name: getattr(outcome, name) for name in ("status", "message", "seconds", "parameters")}
            for outcome in outcomes
        ]
        origins.add_fits(self.db, rows)

    def _working_file(self, issue: Issue, horizon: int) -> str | None:
        if not issue.is_large:
            return None
        as_of = issue.origin.as_of
        last = origins.last_with_working_file(self.db, as_of, horizon)
        if not issue.scores_members(horizon, self.history.timeline.index(last) if last else None):
            return None
        name, forecasts = f"{as_of}-{horizon}-{self._run_id}.npz", issue.mixes[horizon].forecasts
        keep_until_scored(self._working / name, {model: own for model, own in forecasts.items() if model != "combined"})
        return name

    def _named(self, ids: Iterable[int]) -> tuple[str, ...]:
        return tuple(self._names[number] for number in ids)

    def _numbered(self, assets: Iterable[str]) -> Indices:
        return np.array([self._ids[asset] for asset in assets])
