"""What a covariance model receives, and what it gives back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from covmodels.arrays import Array

Shared = TypeVar("Shared")


@dataclass(frozen=True)
class Window:
    """All that is known on one date. Every array but the bars is complete, and time runs down its rows."""

    returns: Array
    """T x N log excess returns."""
    assets: tuple[str, ...]
    market: Array
    """The T returns of the market proxy."""
    realised: Array | None = None
    """D x (N + 1) x (N + 1) daily realised covariances on the close-to-close scale, with the market last."""
    implied: "ImpliedHistory | None" = None
    bars: "Bars | None" = None
    wants_factors: bool = False
    """The universe is so large that the forecast will be kept in factor form."""
    ages: Array | None = None
    """In factor form: the periods since each stock was listed. Infinite for other classes, and beyond the window."""
    _memo: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def n_periods(self) -> int:
        return self.returns.shape[0]

    @property
    def n_assets(self) -> int:
        return self.returns.shape[1]

    @property
    def has_average_as_market(self) -> bool:
        return np.allclose(self.market, self.returns.mean(axis=1), rtol=0, atol=1e-12)

    @property
    def range_variances(self) -> Array | None:
        """T x N: the squared move from the last close to the open, plus Garman and Klass's variance of the session."""
        if self.bars is None:
            return None
        opens, highs, lows = self.bars
        return (self.returns + opens) ** 2 + 0.5 * (highs - lows) ** 2 - (2 * math.log(2) - 1) * opens**2

    def shared(self, key: Hashable, compute: Callable[[], Shared]) -> Shared:
        """A result that several models need, computed by the first that asks."""
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]


class Bars(NamedTuple):
    """T x N logarithms of each price over that period's close. NaN where an asset has no sound bar."""

    opens: Array
    highs: Array
    lows: Array


@dataclass(frozen=True)
class ImpliedHistory:
    """Option-implied moments on D dates, the newest last, by horizon and by asset, with the market last."""

    ages: Array
    """How many periods before the window's end each date lies."""
    horizons: Array
    variances: Array
    """D x H x (N + 1), of the return over each horizon. NaN where an asset had no usable chain."""
    betas: Array


@dataclass(frozen=True)
class Fit:
    """A model estimated on one window."""

    forecast: Callable[[int], Any]
    """From a horizon h to the N x N covariance of the return over the next h periods."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    fallbacks: Sequence[str] = ()
    """What did not go as the model intends. Any entry makes the fit's status `fallback`."""

    @classmethod
    def flat(cls, one_period: Array, parameters: Mapping[str, Any] | None = None) -> "Fit":
        """The same covariance in every future period."""
        return cls(lambda horizon: horizon * one_period, parameters or {})


class Model(ABC):
    """A recipe for a forecast. It holds settings only, so one object serves every date."""

    needs_raw_returns: ClassVar[bool] = False
    """Where series lead and lag, a model is fitted to their news, and its forecast is then given the cross-day terms.

    One that knows the whole horizon's covariance from elsewhere, as from option prices, sets this to be left alone.
    """

    has_factor_form: ClassVar[bool] = False
    """Of the catalogue's models, those that form no N x N matrix for a window that wants factors."""

    @abstractmethod
    def fit(self, window: Window) -> Fit: ...

    def unsuitable(self, window: Window) -> str | None:
        """Why the nightly job should skip this model on this window, if it should."""
        return None


class CannotFit(Exception):
    """A model's way to say that it has no forecast for this window, and that a simple one should stand in."""
