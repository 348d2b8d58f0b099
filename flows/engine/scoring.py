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
from flows.engine.evidence import EvidenceBook
from flows.engine.members import COMBINATIONS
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


@dataclass(frozen=True)
class Matured:
    as_of: date
    horizon: int
    setup: str
    working_file: str | None
    asset_ids: Indices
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
    def __init__(self, job: Job, setup: str, book: EvidenceBook, realised: RealisedFeed) -> None:
        self._job, self._setup, self._book, self._realised = job, setup, book, realised
        self._names = names_by_id(job.db)

    def score_through(self, day: date) -> None:
        db, timeline = self._job.db, self._job.history.timeline
        rows: dict[str, list[Any]] = defaultdict(list)
        waiting = db.arrays(
            "select as_of, horizon from result.forecast_sets where matured_on is null order by as_of, horizon"
        )
        origins = waiting["as_of"].astype("datetime64[D]")
        ends = np.searchsorted(timeline.periods, origins, side="right") - 1 + waiting["horizon"]
        for k in np.flatnonzero(ends <= timeline.index(day)):
            as_of, horizon, end = origins[k].item(), int(waiting["horizon"][k]), timeline.periods[ends[k]].item()
            [(setup, working_file, asset_ids)] = db.rows(
                "select setup, working_file, asset_ids from result.origins o, result.forecast_sets s"
                " where o.as_of = $1 and s.as_of = $1 and horizon = $2",
                *(as_of, horizon),
            )
            if has_same_returns(setup, self._setup):
                self._score(Matured(as_of, horizon, setup, working_file, np.array(asset_ids), end), rows)
                db.run(
                    "update result.forecast_sets set matured_on = ? where as_of = ? and horizon = ?",
                    end,
                    as_of,
                    horizon,
                )
            if len(rows["matrices"]) * len(asset_ids) ** 2 > 2_000_000:
                self._write(rows)
        self._write(rows)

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
        members = [k for k, model in enumerate(models) if model not in COMBINATIONS]
        if members:
            labels = dict(
                self._job.db.rows(
                    "select model, model || '@' || definition from result.fits where as_of = ?", matured.as_of
                )
            )
            evidence = Evidence.of([labels[models[k]] for k in members], stack[members], realised)
            rows["evidence"].append(self._book.add(*when, evidence))
        if "inverse_mse" in models:
            own = stack[[models.index(model) for model in inverse_mse.MEMBERS]]
            sums = self._book.squared_errors(matured.setup, matured.horizon, matured.end, matured.asset_ids, len(own))
            sums[:, seen[:, None], seen] += (own - realised) ** 2
            self._book.store_squared_errors(*when, matured.asset_ids, sums)

    def _portfolios(self, assets: list[str], combined: Array) -> dict[str, Array]:
        portfolios = {
            "equal_weight": np.full(len(assets), 1 / len(assets)),
            "min_variance": min_variance_weights(combined),
        }
        for name, holdings in self._job.settings.portfolios.items():
            if holdings.keys() <= set(assets) and any(holdings.values()):
                portfolios[name] = np.array([holdings.get(asset, 0.0) for asset in assets])
        return portfolios
