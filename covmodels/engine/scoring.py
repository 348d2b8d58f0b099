"""Realising and scoring. A forecast is judged on the data as it stood when the returns of its horizon had all come."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.combination import inverse_mse
from covmodels.combination.evidence import Evidence
from covmodels.engine.clocks.lead_lag import LeadLag
from covmodels.engine.clocks.news import as_news
from covmodels.engine.history.known import History
from covmodels.engine.history.panel import Panel
from covmodels.engine.outcomes import Maturity, broad_lead_lag_by, lead_lag_by, observed_panel
from covmodels.engine.state import Lesson, SquaredErrors
from covmodels.evaluation.losses import min_variance, mse, qlike
from covmodels.evaluation.portfolios import min_variance_weights
from covmodels.factors.losses import losses_of
from covmodels.factors.matrix import Covariance, Factored, among, dense
from covmodels.factors.precision import Precision


@dataclass(frozen=True)
class Waiting:
    """The forecasts of one date and horizon, until they are scored."""

    as_of: date
    horizon: int
    assets: tuple[str, ...]
    labels: Sequence[str]
    """The members', as name@definition."""
    forecasts: Mapping[str, Covariance]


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
    realised: dict[str, Covariance]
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
    models, stack = list(waiting.forecasts), [among(own, seen) for own in waiting.forecasts.values()]
    returns, combined = panel.complete[-horizon:], stack[models.index("combined")]
    if isinstance(combined, Factored):
        proxies, best = _factored_proxies(panel, history, when, horizon, learns_lag=learns_lag)
    else:
        proxies, best = _proxies(panel, history, when, horizon, intraday, learns_lag=learns_lag)
    portfolios = [
        PortfolioOutcome(
            name, *(float(own @ part) for part in (combined @ own, proxies["daily"] @ own, returns.sum(0)))
        )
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


def _proxies(
    panel: Panel, history: History, when: Maturity, horizon: int, intraday: Intraday | None, *, learns_lag: bool
) -> tuple[dict[str, Covariance], Covariance]:
    """By name, and the one that teaches the weights."""
    returns = panel.complete[-horizon:]
    same_day = {"daily": returns.T @ returns}
    if intraday and (total := intraday.total(panel, horizon)) is not None:
        same_day["intraday"] = total
    lead_lag = lead_lag_by(history, when.end, panel.names) if horizon > 1 else None
    proxies = _with_cross_days(same_day, lead_lag, panel.complete, horizon) if lead_lag else same_day
    # An intraday matrix without the night would teach the weights too low a level.
    teacher = "intraday" if intraday and intraday.has_nights and "intraday" in proxies else "daily"
    return {**proxies}, (proxies if learns_lag else same_day)[teacher]


def _factored_proxies(
    panel: Panel, history: History, when: Maturity, horizon: int, *, learns_lag: bool
) -> tuple[dict[str, Covariance], Covariance]:
    """Each period is a factor."""
    same_day = Factored.of(panel.complete[-horizon:].T)
    lead_lag = broad_lead_lag_by(history, when.end, panel.names) if horizon > 1 else None
    daily = Factored.of(lead_lag.contributions(panel.complete, horizon).T) if lead_lag else same_day
    return {"daily": daily}, daily if learns_lag else same_day


def _with_cross_days(same_day: dict[str, Array], lead_lag: LeadLag, returns: Array, horizon: int) -> dict[str, Array]:
    """A sum of each period's own products lacks them, and would punish the forecast that has them."""
    parts = lead_lag.contributions(returns, horizon)
    proxies = {"daily": parts.T @ parts}
    if "intraday" in same_day:
        news = as_news(same_day["intraday"], returns, lead_lag.innovations(returns))
        proxies["intraday"] = lead_lag.covariance(news, horizon)
    return proxies


def _scores(models: list[str], forecasts: list[Any], proxy: str, realised: Covariance, horizon: int) -> list[Score]:
    if isinstance(realised, Factored):
        found = [losses_of(own, realised.common, horizon) for own in forecasts]
        losses = {loss: np.array([own[loss] for own in found]) for loss in found[0]}
    else:
        stack = np.array(forecasts)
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


def _evidence(waiting: Waiting, stack: list[Covariance], combined: Covariance, realised: Covariance) -> Evidence | None:
    labels = {label.rpartition("@")[0]: label for label in waiting.labels}
    members = {k: labels[model] for k, model in enumerate(waiting.forecasts) if model in labels}
    if not members:
        return None
    return Evidence.of(list(members.values()), [stack[k] for k in members], combined, realised, waiting.horizon)


def _squared_errors(
    waiting: Waiting, stack: list[Covariance], realised: Covariance, seen: Indices
) -> SquaredErrors | None:
    models, n_assets = list(waiting.forecasts), len(waiting.assets)
    if "inverse_mse" not in models:
        return None
    own = np.array([stack[models.index(model)] for model in inverse_mse.MEMBERS])
    errors = np.zeros((len(own), n_assets, n_assets))
    errors[:, seen[:, None], seen] = (own - dense(realised)) ** 2
    return SquaredErrors(waiting.assets, errors)


def _portfolios(combined: Covariance) -> dict[str, Array]:
    equal = np.full(len(combined), 1 / len(combined))
    if isinstance(combined, Factored):
        least = Precision(combined) @ equal
        return {"equal_weight": equal, "min_variance": least / least.sum()}
    return {"equal_weight": equal, "min_variance": min_variance_weights(combined)}
