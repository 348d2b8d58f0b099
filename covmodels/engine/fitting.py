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
from typing import Any, Literal, Protocol

import numpy as np

from covmodels.arrays import Array
from covmodels.engine.clocks.news import News
from covmodels.engine.members import Member
from covmodels.engine.windows import Origin
from covmodels.fitting import FittedModel
from covmodels.gate import positive_definite
from covmodels.protocol import Model, Window
from covmodels.wording import listed


@dataclass(frozen=True)
class Request:
    window: Window
    members: list[Member]
    horizons: tuple[int, ...]
    news: News | None = None


@dataclass(frozen=True)
class Outcome:
    member: Member
    status: Literal["ok", "fallback", "skipped", "failed"]
    message: str
    seconds: float = 0.0
    parameters: str = "{}"
    forecasts: Array | None = None
    """One matrix a horizon, each past the gate."""


@dataclass(frozen=True)
class Fitted:
    origin: Origin
    horizons: tuple[int, ...]
    outcomes: list[Outcome]

    @property
    def forecasts(self) -> dict[Member, Array]:
        return {outcome.member: outcome.forecasts for outcome in self.outcomes if outcome.forecasts is not None}

    @property
    def messages(self) -> str:
        return listed([f"{outcome.member.name}: {outcome.message}" for outcome in self.outcomes], 3)


class Pool(Protocol):
    size: int

    def submit(self, request: Request) -> Any:
        """A future of one outcome for each member."""

    def close(self) -> None: ...


class InlinePool:
    """Fits in the caller's own process."""

    size = 1

    def submit(self, request: Request) -> Any:
        future: Future[list[Outcome]] = Future()
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            future.set_result([fit_member(member, request) for member in request.members])
        return future

    def close(self) -> None:
        pass


def fit_in_order(
    pool: Pool, members: Sequence[Member], work: Iterable[tuple[Origin, tuple[int, ...]]]
) -> Iterator[Fitted]:
    """For each origin and its horizons. Only a few are in flight, which bounds the memory."""
    flying: deque[tuple[Fitted, Any]] = deque()

    def landed() -> Fitted:
        skipped, future = flying.popleft()
        return replace(skipped, outcomes=future.result() + skipped.outcomes)

    for origin, horizons in work:
        wanted, skipped = _sorted_out(members, origin)
        flying.append(
            (Fitted(origin, horizons, skipped), pool.submit(Request(origin.window, wanted, horizons, origin.news)))
        )
        if len(flying) >= 2 * pool.size or pool.size == 1:
            yield landed()
    while flying:
        yield landed()


def _sorted_out(members: Sequence[Member], origin: Origin) -> tuple[list[Member], list[Outcome]]:
    """Those to fit, and the default members that the universe has outgrown."""
    wanted, skipped = [], []
    for member in members:
        if member.is_default and member.feed not in origin.feeds:
            continue
        if member.most_assets and origin.window.n_assets > member.most_assets:
            reason = f"above {member.most_assets} assets it runs only if forecast.models names it"
            skipped.append(Outcome(member, "skipped", reason))
        else:
            wanted.append(member)
    return wanted, skipped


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


def _forecasts(model: Model, request: Request) -> tuple[list[FittedModel], Array]:
    """One period has no cross-period terms, so its forecast always comes from the returns themselves."""
    fits: dict[bool, FittedModel] = {}
    forecasts = []
    for horizon in request.horizons:
        news = request.news if horizon > 1 and not model.needs_raw_returns else None
        if bool(news) not in fits:
            fits[bool(news)] = FittedModel(model, news.window if news else request.window)
        matrix = fits[bool(news)].forecast(horizon)
        forecasts.append(positive_definite(news.lead_lag.covariance(matrix, horizon))[0] if news else matrix)
    return list(fits.values()), np.array(forecasts)


def _as_json(parameters: dict[str, Any]) -> str:
    text = json.dumps(parameters, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))
    return json.dumps(json.loads(text, parse_constant=lambda name: None)) if re.search("NaN|Infinity", text) else text
