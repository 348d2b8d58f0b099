"""What `forecast` and `replay` give back."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from covmodels.engine.mixing import Issue
from covmodels.engine.scoring import Judgement, Waiting
from covmodels.factors.matrix import Covariance, among, dense
from covmodels.frames.factors import Factors, labelled_factors
from covmodels.simple_returns import simple_covariance
from covmodels.wording import listed, unknown

Rows = tuple[list[tuple[Any, ...]], ...]
"""In batches, which the results of one replay share."""


@dataclass(frozen=True)
class Record:
    """The rows that a workspace's views would hold so far."""

    weights: Rows = ()
    scores: Rows = ()
    fits: Rows = ()

    def with_issue(self, issue: Issue) -> "Record":
        day = issue.origin.as_of
        weights = [(day, horizon, *pair) for horizon, mix in issue.mixes.items() for pair in mix.weights.items()]
        fits = [(day, own.member.name, own.status, own.message, own.seconds, own.parameters) for own in issue.outcomes]
        return replace(self, weights=(*self.weights, weights), fits=(*self.fits, fits))

    def with_scores(self, waiting: Waiting, judgement: Judgement, setup: str) -> "Record":
        rows = [(waiting.as_of, waiting.horizon, *score, setup) for score in judgement.scores]
        return replace(self, scores=(*self.scores, rows))


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """One date's forecasts, and the record up to that date."""

    _issue: Issue
    _record: Record
    _labels: Mapping[str, Hashable]
    _periods_per_year: int

    def __repr__(self) -> str:
        return f"<Forecast of {len(self.assets)} assets as of {self.as_of:%Y-%m-%d}, horizons {self.horizons}>"

    @property
    def as_of(self) -> pd.Timestamp:
        return pd.Timestamp(self._issue.origin.as_of)

    @property
    def assets(self) -> list[Hashable]:
        """Those that have a forecast, in the order of the columns."""
        included = set(self._issue.origin.window.assets)
        return [label for name, label in self._labels.items() if name in included]

    @property
    def left_out(self) -> dict[Hashable, str]:
        """The other columns, each with the reason."""
        membership = self._issue.origin.membership
        used = {*membership.assets, membership.market}
        return {
            label: membership.left_out.get(name, "it has no usable return yet")
            for name, label in self._labels.items()
            if name not in used
        }

    @property
    def lagging_assets(self) -> list[Hashable]:
        """Those that answer earlier news, the most first. Empty if the forecast is not synchronised."""
        news = self._issue.origin.news
        return [self._labels[name] for name in news.lagging] if news else []

    @property
    def horizons(self) -> list[int]:
        return list(self._issue.mixes)

    def covariance(
        self, horizon: int = 1, *, model: str = "combined", annualised: bool = False, simple: bool = False
    ) -> pd.DataFrame:
        """Of the log return summed over the next `horizon` periods, or with `simple` of the simple return over them."""
        matrix, scale = dense(self._matrix(horizon, model)), self._periods_per_year / horizon if annualised else 1
        labels = pd.Index(self.assets)
        frame = pd.DataFrame(scale * (simple_covariance(matrix) if simple else matrix), index=labels, columns=labels)
        frame.attrs = {**self._facts(horizon, model), "annualised": annualised, "simple": simple}
        return frame

    def factors(
        self,
        horizon: int = 1,
        *,
        model: str = "combined",
        annualised: bool = False,
        simple: bool = False,
        n_factors: int | None = None,
    ) -> Factors:
        """Loadings and specific variances. For a full matrix they are an approximation, whose errors are in `attrs`."""
        facts = self._facts(horizon, model) | {"annualised": annualised, "simple": simple}
        matrix, scale = self._matrix(horizon, model), self._periods_per_year / horizon if annualised else 1
        return labelled_factors(matrix, self.assets, scale, n_factors, facts)

    def _facts(self, horizon: int, model: str) -> dict[str, Any]:
        return {"as_of": self._issue.origin.as_of, "horizon": horizon, "model": model}

    def _matrix(self, horizon: int, model: str) -> Covariance:
        if horizon not in self.horizons:
            raise ValueError(f"horizon {horizon!r} was not forecast; choose from {listed(self.horizons, 20)}")
        forecasts = self._issue.mixes[horizon].forecasts
        if model not in forecasts:
            reasons = [own.message for own in self._issue.outcomes if own.member.name == model]
            raise ValueError(
                f"{model} has no forecast: {reasons[0]}" if reasons else unknown("model", model, forecasts)
            )
        places = {name: place for place, name in enumerate(self._issue.origin.window.assets)}
        return among(forecasts[model], np.array([places[name] for name in self._labels if name in places]))

    @cached_property
    def weights(self) -> pd.DataFrame:
        """One row for each date so far, horizon and member."""
        return _frame(self._record.weights, "horizon", "model", "weight")

    @cached_property
    def scores(self) -> pd.DataFrame:
        """One row for each forecast that has matured, model and loss. Lower is better."""
        return _frame(self._record.scores, "horizon", "model", "proxy", "loss", "value", "setup")

    @cached_property
    def fits(self) -> pd.DataFrame:
        """One row for each date so far and model."""
        return _frame(self._record.fits, "model", "status", "message", "seconds", "parameters")


def _frame(batches: Rows, *columns: str) -> pd.DataFrame:
    frame = pd.DataFrame([row for batch in batches for row in batch], columns=["as_of", *columns])
    return frame.assign(as_of=pd.to_datetime(frame["as_of"]))
