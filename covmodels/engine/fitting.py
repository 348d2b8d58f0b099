"""Fitting the members, date after date, on whatever workers the caller has."""

import json
import re
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal, Protocol

import numpy as np

from covmodels.arrays import Array
from covmodels.engine.clocks.news import News
from covmodels.engine.history.known import History
from covmodels.engine.members import Member
from covmodels.engine.windows import Origin
from covmodels.fitting import FittedModel
from covmodels.gate import checked_factors, is_clearly_definite, positive_definite
from covmodels.protocol import Model, Window
from covmodels.wording import listed

_MATRICES_AT_ONCE = 10
_ROUNDED_SIZES = range(31, 101)
"""In these universes the members' matrices would be most of the store."""


@dataclass(frozen=True)
class Request:
    window: Window
    members: list[Member]
    horizons: tuple[int, ...]
    news: News | None = None
    as_of: date | None = None
    n_periods: int | None = None
    """As `origin_on` was given them. With these a worker that has the history can make the window itself."""


@dataclass(frozen=True)
class Outcome:
    member: Member
    status: Literal["ok", "fallback", "skipped", "failed"]
    message: str
    seconds: float = 0.0
    parameters: str = "{}"
    forecasts: Any = None
    """One matrix a horizon, each past the gate."""


@dataclass(frozen=True)
class Fitted:
    origin: Origin
    horizons: tuple[int, ...]
    outcomes: list[Outcome]

    @property
    def forecasts(self) -> dict[Member, Any]:
        return {outcome.member: outcome.forecasts for outcome in self.outcomes if outcome.forecasts is not None}

    @property
    def messages(self) -> str:
        return listed([f"{outcome.member.name}: {outcome.message}" for outcome in self.outcomes], 3)


class Pool(Protocol):
    size: int

    def submit(self, request: Request) -> Any:
        """A future of one outcome for each member."""

    def share(self, history: History) -> None:
        """Says from what the windows of the next requests are made."""

    def warm_up(self, request: Request) -> None:
        """A worker may fit this, for nobody, before its real work."""

    def close(self) -> None: ...


class InlinePool:
    """Fits in the caller's own process."""

    size = 1

    def submit(self, request: Request) -> Any:
        future: Future[list[Outcome]] = Future()
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            future.set_result([fit_member(member, request) for member in request.members])
        return future

    def share(self, history: History) -> None:
        pass

    def warm_up(self, request: Request) -> None:
        pass

    def close(self) -> None:
        pass


def dry_run_for(members: Sequence[Member]) -> Request:
    """On a small window of noise, for those whose kernels a night will probably need."""
    returns = 0.01 * np.random.default_rng(0).standard_normal((1000, 2))
    usual = [own for own in members if own.feed == "daily" and not own.is_users_own and (own.most_assets or 100) >= 100]
    return Request(Window(returns, ("one", "other"), returns.mean(axis=1)), usual, (1, 2))


def fit_in_order(
    pool: Pool, members: Sequence[Member], work: Iterable[tuple[Origin, tuple[int, ...]]], memory_gb: float = 4
) -> Iterator[Fitted]:
    """For each origin and its horizons. Only a few are in flight, which bounds the memory."""
    flying: deque[tuple[Fitted, Any]] = deque()

    def landed() -> Fitted:
        skipped, future = flying.popleft()
        return replace(skipped, outcomes=future.result() + skipped.outcomes)

    for origin, horizons in work:
        wanted, skipped = _sorted_out(members, origin, memory_gb)
        flying.append(
            (
                Fitted(origin, horizons, skipped),
                pool.submit(Request(origin.window, wanted, horizons, origin.news, origin.as_of, origin.n_periods)),
            )
        )
        if len(flying) >= 2 * pool.size or pool.size == 1:
            yield landed()
    while flying:
        yield landed()


def _sorted_out(members: Sequence[Member], origin: Origin, memory_gb: float) -> tuple[list[Member], list[Outcome]]:
    """Those to fit, and those that the universe has outgrown."""
    reasons = {
        member: _why_outgrown(member, origin.window, memory_gb)
        for member in members
        if not member.is_default or member.feed in origin.feeds
    }
    skipped = [Outcome(member, "skipped", reason) for member, reason in reasons.items() if reason]
    return [member for member, reason in reasons.items() if not reason], skipped


def _why_outgrown(member: Member, window: Window, memory_gb: float) -> str | None:
    if member.most_assets and window.n_assets > member.most_assets:
        return f"above {member.most_assets} assets it runs only if forecast.models names it"
    if not window.wants_factors or member.has_factor_form:
        return None
    if member.feed != "daily":
        return f"the {member.feed} feed is not used in factor form; see forecast.factors_above"
    if member.is_from_the_catalogue:
        return "it has no factor form, so at this size it runs only if forecast.models names it"
    if (needed := _MATRICES_AT_ONCE * 8 * window.n_assets**2 / 2**30) > memory_gb:
        return f"its full matrices need about {needed:.1f} GB, which is over compute.model_memory_gb"
    return None


def fit_member(member: Member, request: Request) -> Outcome:
    began = time.perf_counter()
    try:
        model = member.build()
        if member.is_users_own:
            # It must not be able to change what the other models see.
            news = request.news and replace(request.news, window=_private(request.news.window))
            request = replace(request, window=_private(request.window), news=news)
        if reason := model.unsuitable(request.window):
            return Outcome(member, "skipped", str(reason))
        fits, forecasts = _forecasts(model, request)
        message = "; ".join(dict.fromkeys(fit.message for fit in fits if fit.message))
        seconds, parameters = time.perf_counter() - began, _as_json(fits[0].parameters)
        return Outcome(member, "fallback" if message else "ok", message, seconds, parameters, forecasts)
    except MemoryError:
        return Outcome(
            member, "failed", "it passed the memory cap, compute.model_memory_gb", time.perf_counter() - began
        )
    except Exception as error:
        return Outcome(member, "failed", f"{type(error).__name__}: {error}"[:1000], time.perf_counter() - began)


def _private(window: Window) -> Window:
    """A copy, without the results that the models share."""
    return deepcopy(replace(window))


def _factored_forecasts(model: Model, request: Request) -> tuple[list[FittedModel], list[Any]]:
    """A second fit would double the night, so one period's forecast comes from the news too."""
    news = None if model.needs_raw_returns else request.news
    fit = FittedModel(model, news.window if news else request.window)
    forecasts: dict[int, Any] = {horizon: fit.forecast(horizon) for horizon in request.horizons}
    return [fit], [checked_factors(news.lead_lag.factored(own, h))[0] if news else own for h, own in forecasts.items()]


def _rounded(forecasts: Array, horizons: tuple[int, ...]) -> Array:
    """To single precision, and where the term structure is flat to exact shares of the longest horizon's matrix."""
    rounded = forecasts.astype(np.float32).astype(np.float64)
    shares = (np.array(horizons) / horizons[-1])[:, None, None]
    if np.allclose(forecasts, shares * forecasts[-1], rtol=1e-12, atol=0):
        rounded = shares * rounded[-1]
    return rounded if all(is_clearly_definite(own) for own in rounded) else forecasts


def _forecasts(model: Model, request: Request) -> tuple[list[FittedModel], Any]:
    """One period has no cross-period terms, so its forecast comes from the returns themselves."""
    if request.window.wants_factors:
        return _factored_forecasts(model, request)
    fits: dict[bool, FittedModel] = {}
    forecasts = []
    for horizon in request.horizons:
        news = request.news if horizon > 1 and not model.needs_raw_returns else None
        if bool(news) not in fits:
            fits[bool(news)] = FittedModel(model, news.window if news else request.window)
        matrix = fits[bool(news)].forecast(horizon)
        forecasts.append(positive_definite(news.lead_lag.covariance(matrix, horizon))[0] if news else matrix)
    whole = np.array(forecasts)
    return list(fits.values()), _rounded(
        whole, request.horizons
    ) if request.window.n_assets in _ROUNDED_SIZES else whole


def _as_json(parameters: dict[str, Any]) -> str:
    text = json.dumps(parameters, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))
    return json.dumps(json.loads(text, parse_constant=lambda name: None)) if re.search("NaN|Infinity", text) else text
