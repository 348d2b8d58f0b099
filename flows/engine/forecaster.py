"""One date's forecast, from window to store. A night and a backfill both come through here."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

import numpy as np
from threadpoolctl import threadpool_limits

from covmodels.arrays import Indices
from covmodels.wording import counted, listed
from flows.engine.combiner import Combiner, Mix
from flows.engine.members import Member, chosen_members
from flows.engine.pool import in_order, open_pool
from flows.engine.scoring import Scorer
from flows.engine.windows import Origin, Windows
from flows.engine.worker import Outcome, Request
from flows.engine.working import MOST_ASSETS_IN_STORE, keep_until_scored
from flows.errors import CovcastError
from flows.job import Job
from flows.monitoring.conditions import Watch
from flows.progress import progress
from flows.store.matrices import Labelled, delete_matrices, write_matrices
from flows.store.names import ids_of

_TABLES = ("origins", "forecast_sets", "fits", "weights", "scores", "evidence", "squared_errors", "portfolio_outcomes")


class Forecaster:
    def __init__(self, job: Job, *, may_use_cluster: bool = False) -> None:
        self._job, self._members = job, chosen_members(job.settings, job.workspace)
        self._pool = open_pool(job, may_use_cluster=may_use_cluster)

    def begin(self, dates: list[date], last: date) -> None:
        """`dates` ascend. Fitting runs a few dates ahead of the calls to `issue`."""
        job = self._job
        job.resources.enter_context(threadpool_limits(1, "blas"))
        self._windows, self._watch = Windows(job), Watch(job)
        self._ids = ids_of(job.db, job.history.tracks)
        self._combiner = Combiner(job, dates[0] if dates else last)
        self._scorer = Scorer(job, self._combiner, self._windows.realised)
        self._tried = set(job.db.column("select distinct as_of from result.fits"))
        self._without_forecast: dict[date, str] = {}
        self._fitted = in_order(self._pool, self._requests(dates))
        self._advance = job.resources.enter_context(progress("Forecasting", len(dates)))

    def issue(self, n_dates: int) -> None:
        """Each date is one transaction, so the store never holds part of a night."""
        job, results = self._job, islice(self._fitted, n_dates)
        while True:
            with job.timed("refit"):
                result = next(results, None)
            if result is None:
                return
            (origin, skipped), outcomes = result
            with job.db.transaction():
                if all(outcome.forecasts is None for outcome in outcomes):
                    self._go_without(origin, outcomes + skipped)
                else:
                    self._forget(origin.as_of)
                    with job.timed("score"):
                        self._scorer.score_through(origin.as_of)
                    with job.timed("combine"):
                        self._combine_and_store(origin, outcomes + skipped)
            job.draft.save_if_due()
            self._advance()

    def finish(self, last: date) -> None:
        db = self._job.db
        with db.transaction(), self._job.timed("score"):
            self._scorer.score_through(max(last, db.value("select max(as_of) from result.origins") or last))
            db.run("delete from result.planned where as_of <= ?", last)
        if last in self._without_forecast:
            reasons = self._without_forecast[last]
            raise CovcastError(f"No model gave a forecast on {last} ({reasons}). Add one like ewma to forecast.models.")
        if self._without_forecast:
            day, reason = next(iter(self._without_forecast.items()))
            dates = counted(len(self._without_forecast), "earlier date")
            self._job.notes.append(f"{dates} got no forecast, such as {day} ({reason}).")

    def _requests(self, dates: list[date]) -> Iterator[tuple[tuple[Origin, list[Outcome]], Request]]:
        for day in dates:
            origin = self._windows.on(day)
            if origin is None:
                self._without_forecast[day] = "the history is too short"
                self._advance()
                continue
            is_default_set, n_assets = self._job.settings.forecast.models is None, origin.window.n_assets
            members = [member for member in self._members if member.feed in origin.feeds or not is_default_set]
            fitted = [member for member in members if n_assets <= (member.default_up_to or n_assets)]
            skipped = [
                Outcome(
                    member, "skipped", f"above {member.default_up_to} assets it runs only if forecast.models names it"
                )
                for member in members
                if member not in fitted
            ]
            yield (origin, skipped), Request(origin.window, fitted, self._job.history.periods.horizons)

    def _go_without(self, origin: Origin, outcomes: list[Outcome]) -> None:
        """A forecast that was issued before stays, even under --force."""
        if not self._job.db.value("select count(*) from result.origins where as_of = ?", origin.as_of):
            self._forget(origin.as_of)
            self._store_fits(origin.as_of, outcomes)
        reasons = [f"{outcome.member.name}: {outcome.message}" for outcome in outcomes]
        self._without_forecast[origin.as_of] = listed(reasons, 3)

    def _forget(self, as_of: date) -> None:
        if as_of in self._tried:
            for table in _TABLES:
                self._job.db.run(f"delete from result.{table} where as_of = ?", as_of)
            delete_matrices(self._job.db, "as_of = ?", as_of)
            self._combiner.forget(as_of)

    def _combine_and_store(self, origin: Origin, outcomes: list[Outcome]) -> None:
        job, as_of, horizons = self._job, origin.as_of, self._job.history.periods.horizons
        asset_ids = np.array([self._ids[asset] for asset in origin.window.assets])
        fitted = {outcome.member: outcome.forecasts for outcome in outcomes if outcome.forecasts is not None}
        mixes = [
            self._combiner.combine(
                as_of, horizon, asset_ids, {member: own[layer] for member, own in fitted.items()}, origin.window.returns
            )
            for layer, horizon in enumerate(horizons)
        ]
        shortest = np.array([own[0] for own in fitted.values()])
        self._watch.observe(origin, outcomes, shortest, mixes[0].forecasts["combined"], self._combiner.setup)
        self._store_mixes(as_of, asset_ids, dict(zip(horizons, mixes, strict=True)))
        repairs = {name: message for mix in reversed(mixes) for name, message in mix.repairs.items()}
        self._store_fits(
            as_of, outcomes + [Outcome(Member(name, name), "fallback", text) for name, text in repairs.items()]
        )
        record = {"as_of": as_of, "run_id": job.run_id, "setup": self._combiner.setup, "asset_ids": asset_ids.tolist()}
        record |= {
            "periods_per_year": job.history.timeline.periods_per_year(as_of),
            "members": [member.label for member in fitted],
        }
        job.db.insert("result.origins", [record])

    def _store_mixes(self, as_of: date, asset_ids: Indices, mixes: dict[int, Mix]) -> None:
        matrices, sets, weights = [], [], []
        for horizon, mix in mixes.items():
            key, stored, working_file = {"as_of": as_of, "horizon": horizon}, mix.forecasts, None
            if len(asset_ids) > MOST_ASSETS_IN_STORE:
                stored = {"combined": mix.forecasts.pop("combined")}
                working_file = keep_until_scored(self._job, as_of, horizon, mix.forecasts)
            matrices += [
                Labelled(as_of, horizon, "forecast", name, asset_ids, matrix) for name, matrix in stored.items()
            ]
            sets.append(key | {"working_file": working_file})
            weights += [key | {"model": name, "weight": weight} for name, weight in mix.weights.items()]
        write_matrices(self._job.db, matrices)
        self._job.db.insert("result.forecast_sets", sets)
        self._job.db.insert("result.weights", weights)

    def _store_fits(self, as_of: date, outcomes: list[Outcome]) -> None:
        rows = [
            {"as_of": as_of, "model": outcome.member.name, "definition": outcome.member.definition}
            | {name: getattr(outcome, name) for name in ("status", "message", "seconds", "parameters")}
            for outcome in outcomes
        ]
        self._job.db.insert("result.fits", rows)
