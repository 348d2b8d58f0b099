"""Realising and scoring. A forecast is judged on the data as it stood on the last day of its horizon."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.combination import inverse_mse
from covmodels.combination.convex import Evidence
from covmodels.evaluation.losses import min_variance, mse, qlike
from covmodels.evaluation.portfolios import min_variance_weights
from flows.engine.combiner import Combiner
from flows.engine.realised_feed import RealisedFeed
from flows.engine.setup import has_same_returns
from flows.engine.working import kept_forecasts
from flows.job import Job
from flows.quality.history import History, Panel
from flows.store.matrices import Labelled, read_forecasts, write_matrices
from flows.store.names import names_by_id

_CONTEXT = 500
"""Periods before a horizon, from which its holes are filled and its intraday matrices are scaled."""
_FEWEST_OBSERVED = 0.8
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Matured:
    as_of: date
    horizon: int
    setup: str
    working_file: str | None
    asset_ids: Indices
    members: list[str]
    end: date


def observed_panel(history: History, end: date, assets: list[str], horizon: int) -> Panel | None:
    """For the assets that were seen for most of the horizon."""
    assets = [name for name in assets if name in history.tracks and len(history.moves(end)[name].ends) > 1]
    if not assets:
        return None
    panel = history.panel(end, assets, horizon + _CONTEXT)
    spans = panel.spans[-horizon:]
    is_observed = ((spans == 1) | ((spans == 2) & (horizon > 1))).sum(axis=0) >= _FEWEST_OBSERVED * horizon
    is_observed &= (panel.spans == 1).any(axis=0)
    if is_observed.all():
        return panel
    assets = [name for name, observed in zip(assets, is_observed, strict=True) if observed]
    return history.panel(end, assets, horizon + _CONTEXT) if assets else None


class Scorer:
    def __init__(self, job: Job, combiner: Combiner, realised: RealisedFeed) -> None:
        self._job, self._combiner, self._realised = job, combiner, realised
        self._names = names_by_id(job.db)

    def score_through(self, day: date) -> None:
        due = self._matured_by(day)
        rows: dict[str, list[Any]] = defaultdict(list)
        for matured in due:
            self._score(matured, rows)
            if len(rows["matrices"]) * len(matured.asset_ids) ** 2 > _CELLS_AT_ONCE:
                self._write(rows)
        self._write(rows)
        if due:
            self._job.db.run(
                "update result.forecast_sets s set matured_on = due.matured_on"
                " from (select unnest(?) as as_of, unnest(?) as horizon, unnest(?) as matured_on) due"
                " where s.as_of = due.as_of and s.horizon = due.horizon",
                *([getattr(matured, name) for matured in due] for name in ("as_of", "horizon", "end")),
            )

    def _matured_by(self, day: date) -> list[Matured]:
        db, timeline = self._job.db, self._job.history.timeline
        waiting = db.rows(
            "select as_of, horizon, working_file from result.forecast_sets where matured_on is null order by all"
        )
        starts = timeline.indices(np.array([as_of for as_of, _, _ in waiting], dtype="datetime64[D]"))
        now = timeline.index(day)
        due = [
            (as_of, horizon, working_file, timeline.periods[start + horizon].item())
            for (as_of, horizon, working_file), start in zip(waiting, starts, strict=True)
            if start + horizon <= now
        ]
        if not due:
            return []
        query = "select as_of, setup, asset_ids, members from result.origins where list_contains(?, as_of)"
        origins = {as_of: rest for as_of, *rest in db.rows(query, [row[0] for row in due])}
        matured = []
        for as_of, horizon, working_file, end in due:
            setup, asset_ids, members = origins[as_of]
            if has_same_returns(setup, self._combiner.setup):
                matured.append(Matured(as_of, horizon, setup, working_file, np.array(asset_ids), members, end))
        return matured

    def _write(self, rows: dict[str, list[Any]]) -> None:
        write_matrices(self._job.db, rows.pop("matrices", []))
        for table in list(rows):
            self._job.db.insert(f"result.{table}", rows.pop(table))

    def _score(self, matured: Matured, rows: dict[str, list[Any]]) -> None:
        job, as_of, horizon = self._job, matured.as_of, matured.horizon
        assets = [self._names[number] for number in matured.asset_ids]
        panel = observed_panel(job.history, matured.end, assets, horizon)
        if panel is None:
            return
        forecasts = read_forecasts(job.db, as_of, horizon, matured.asset_ids)
        if matured.working_file:
            forecasts = kept_forecasts(job, matured.working_file, len(assets)) | forecasts
        seen, key = np.flatnonzero(np.isin(assets, panel.names)), {"as_of": as_of, "horizon": horizon}
        models, stack = list(forecasts), np.array(list(forecasts.values()))[:, seen[:, None], seen]
        returns = panel.complete[-horizon:]
        proxies = {"daily": returns.T @ returns}
        if self._realised.has_begun(as_of) and (total := self._realised.total(panel, horizon)) is not None:
            proxies["intraday"] = total
        for proxy, realised in proxies.items():
            rows["matrices"].append(Labelled(as_of, horizon, "realised", proxy, matured.asset_ids[seen], realised))
            losses = {
                "qlike": qlike(stack, realised, horizon),
                "mse": mse(stack, realised),
                "min_variance": min_variance(stack, realised),
            }
            rows["scores"] += [
                key | {"model": model, "proxy": proxy, "loss": loss, "value": value}
                for loss, values in losses.items()
                for model, value in zip(models, values.tolist(), strict=True)
            ]
        # An intraday matrix without the night would teach the weights too low a level.
        best = proxies["daily"] if self._realised.overnight == "none" else proxies.get("intraday", proxies["daily"])
        self._learn(matured, models, stack, best, seen, rows)
        combined = stack[models.index("combined")]
        rows["portfolio_outcomes"] += [
            key
            | {"portfolio": name, "matured_on": matured.end, "forecast_variance": weights @ combined @ weights}
            | {"realised_variance": weights @ proxies["daily"] @ weights, "log_return": returns.sum(axis=0) @ weights}
            for name, weights in self._portfolios(panel.names, combined).items()
        ]

    def _learn(
        self,
        matured: Matured,
        models: list[str],
        stack: Array,
        realised: Array,
        seen: Indices,
        rows: dict[str, list[Any]],
    ) -> None:
        when = matured.setup, matured.as_of, matured.horizon, matured.end
        labels = {label.rpartition("@")[0]: label for label in matured.members}
        members = [k for k, model in enumerate(models) if model in labels]
        if members:
            evidence = Evidence.of([labels[models[k]] for k in members], stack[members], realised)
            rows["evidence"].append(self._combiner.evidence.add(*when, evidence))
        if "inverse_mse" in models:
            own = stack[[models.index(model) for model in inverse_mse.MEMBERS]]
            errors = np.zeros((len(own), len(matured.asset_ids), len(matured.asset_ids)))
            errors[:, seen[:, None], seen] = (own - realised) ** 2
            rows["squared_errors"].append(self._combiner.squared_errors.add(*when, matured.asset_ids, errors))

    def _portfolios(self, assets: list[str], combined: Array) -> dict[str, Array]:
        portfolios = {
            "equal_weight": np.full(len(assets), 1 / len(assets)),
            "min_variance": min_variance_weights(combined),
        }
        for name, holdings in self._job.settings.portfolios.items():
            if holdings.keys() <= set(assets) and any(holdings.values()):
                portfolios[name] = np.array([holdings.get(asset, 0.0) for asset in assets])
        return portfolios
