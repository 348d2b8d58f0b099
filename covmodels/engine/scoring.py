"""Realising and scoring. A forecast is judged on the data as it stood when the returns of its horizon had all come."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.combination import inverse_mse
from covmodels.combination.evidence import Evidence
from covmodels.engine.clocks.lead_lag import LeadLag
from covmodels.engine.clocks.news import as_news
from covmodels.engine.history.known import History
from covmodels.engine.history.panel import Panel
from covmodels.engine.outcomes import Maturity, lead_lag_by, observed_panel
from covmodels.engine.state import Lesson, SquaredErrors
from covmodels.evaluation.losses import min_variance, mse, qlike
from covmodels.evaluation.portfolios import min_variance_weights


@dataclass(frozen=True)
class Waiting:
    """The forecasts of one date and horizon, until they are scored."""

    as_of: date
    horizon: int
    assets: tuple[str, ...]
    labels: Sequence[str]
    """The members', as name@definition."""
    forecasts: Mapping[str, Array]


class Intraday(NamedTuple):
    total: Callable[[Panel, int], Array | None]
    """From a panel that ends with a horizon, and that horizon's length, to the realised matrix."""
    has_nights: bool


class Score(NamedTuple):
    model: str
    proxy: str
    loss: str
    value: float


class PortfolioOutcome(NamedTuple):
    portfolio: str
    forecast_variance: float
    realised_variance: float
    log_return: float


@dataclass(frozen=True)
class Judgement:
    assets: list[str]
    """Those that were seen."""
    realised: dict[str, Array]
    """By proxy."""
    scores: list[Score]
    portfolios: list[PortfolioOutcome]
    lesson: Lesson | None
    errors: SquaredErrors | None


def judge(
    waiting: Waiting,
    history: History,
    when: Maturity,
    intraday: Intraday | None = None,
    *,
    learns_lag: bool = True,
) -> Judgement | None:
    """None if no asset was seen. Scores always count lead and lag; without `learns_lag`, the weights do not."""
    horizon = waiting.horizon
    panel = observed_panel(history, when, list(waiting.assets), horizon)
    if panel is None:
        return None
    seen = np.flatnonzero(np.isin(waiting.assets, panel.names))
    models, stack = list(waiting.forecasts), np.array(list(waiting.forecasts.values()))[:, seen[:, None], seen]
    returns = panel.complete[-horizon:]
    same_day = {"daily": returns.T @ returns}
    if intraday and (total := intraday.total(panel, horizon)) is not None:
        same_day["intraday"] = total
    lead_lag = lead_lag_by(history, when.end, panel.names) if horizon > 1 else None
    proxies = _with_cross_days(same_day, lead_lag, panel.complete, horizon) if lead_lag else same_day
    # An intraday matrix without the night would teach the weights too low a level.
    teacher = "intraday" if intraday and intraday.has_nights and "intraday" in proxies else "daily"
    best = (proxies if learns_lag else same_day)[teacher]
    combined = stack[models.index("combined")]
    portfolios = [
        PortfolioOutcome(name, *map(float, (own @ combined @ own, own @ proxies["daily"] @ own, returns.sum(0) @ own)))
        for name, own in _portfolios(combined).items()
    ]
    evidence, index = _evidence(waiting, stack, combined, best), history.timeline.index
    return Judgement(
        panel.names,
        proxies,
        [score for proxy, realised in proxies.items() for score in _scores(models, stack, proxy, realised, horizon)],
        portfolios,
        Lesson(index(when.known_on), index(waiting.as_of), evidence) if evidence else None,
        _squared_errors(waiting, stack, best, seen),
    )


def _with_cross_days(same_day: dict[str, Array], lead_lag: LeadLag, returns: Array, horizon: int) -> dict[str, Array]:
    """A sum of each period's own products lacks them, and would punish the forecast that has them."""
    parts = lead_lag.contributions(returns, horizon)
    proxies = {"daily": parts.T @ parts}
    if "intraday" in same_day:
        news = as_news(same_day["intraday"], returns, lead_lag.innovations(returns))
        proxies["intraday"] = lead_lag.covariance(news, horizon)
    return proxies


def _scores(models: list[str], stack: Array, proxy: str, realised: Array, horizon: int) -> list[Score]:
    losses = {
        "qlike": qlike(stack, realised, horizon),
        "mse": mse(stack, realised),
        "min_variance": min_variance(stack, realised),
    }
    return [
        Score(model, proxy, loss, value)
        for loss, values in losses.items()
        for model, value in zip(models, values.tolist(), strict=True)
    ]


def _evidence(waiting: Waiting, stack: Array, combined: Array, realised: Array) -> Evidence | None:
    labels = {label.rpartition("@")[0]: label for label in waiting.labels}
    members = {k: labels[model] for k, model in enumerate(waiting.forecasts) if model in labels}
    if not members:
        return None
    return Evidence.of(list(members.values()), stack[list(members)], combined, realised, waiting.horizon)


def _squared_errors(waiting: Waiting, stack: Array, realised: Array, seen: Indices) -> SquaredErrors | None:
    models, n_assets = list(waiting.forecasts), len(waiting.assets)
    if "inverse_mse" not in models:
        return None
    own = stack[[models.index(model) for model in inverse_mse.MEMBERS]]
    errors = np.zeros((len(own), n_assets, n_assets))
    errors[:, seen[:, None], seen] = (own - realised) ** 2
    return SquaredErrors(waiting.assets, errors)


def _portfolios(combined: Array) -> dict[str, Array]:
    return {"equal_weight": np.full(len(combined), 1 / len(combined)), "min_variance": min_variance_weights(combined)}
