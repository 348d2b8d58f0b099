"""`fit`: any model, any table of returns, and a forecast that has passed every check."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from covmodels.arrays import Array, as_returns, checked_horizon, dates_of, to_correlation, to_covariance
from covmodels.estimates import Estimated
from covmodels.factors.approximation import approximated
from covmodels.factors.matrix import Factored
from covmodels.gate import checked_factors, checked_shape, positive_definite
from covmodels.models.catalogue import model_named
from covmodels.plausibility import VarianceLimits, longest_frozen_runs
from covmodels.protocol import CannotFit, Fit, Model, Window
from covmodels.volatility.newcomers import unseen_variances
from covmodels.wording import listed

_STAND_IN, _STAND_IN_WITH_FACTORS = "iewma_21", "pooled"
_FACTORS_OF_A_FULL_MATRIX = 50
_LONG_FREEZE = 20


class FittedModel:
    """What `fit` returns."""

    def __init__(self, model: Model, window: Window) -> None:
        self.assets, self._wants_factors = window.assets, window.wants_factors
        self._limits = window.shared("limits", lambda: _limits_of(window))
        try:
            self._fit = model.fit(window)
        except CannotFit as reason:
            name = _STAND_IN_WITH_FACTORS if window.wants_factors else _STAND_IN
            self._fit = replace(model_named(name).fit(window), fallbacks=[f"{reason}, so {name} was used"])
        if not isinstance(self._fit, Fit):
            raise TypeError(f"{type(model).__name__}.fit must return a covmodels.Fit, not {type(self._fit).__name__}")
        self._repairs: dict[str, str] = {}
        frozen = window.shared("frozen", lambda: longest_frozen_runs(window.returns) >= _LONG_FREEZE)
        if frozen.any():
            self._repairs["frozen"] = f"{self._names(frozen)} stood still for {_LONG_FREEZE} periods or more"
        self._next_period = self._checked(1)

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self._fit.parameters)

    @property
    def status(self) -> str:
        """`ok`, or `fallback` if `message` has something to report."""
        return "fallback" if self.message else "ok"

    @property
    def message(self) -> str:
        """The fit's fallbacks, and the repairs to the forecasts asked for so far."""
        return "; ".join([*self._fit.fallbacks, *self._repairs.values()])

    def forecast(self, horizon: int) -> Array:
        """The N x N covariance of the return over the next `horizon` periods."""
        horizon = checked_horizon(horizon)
        return copy(self._next_period) if horizon == 1 else self._checked(horizon)

    def expected_return(self, horizon: int) -> Array:
        """The N expected returns over the next `horizon` periods, from a model that has a `mean`."""
        if not isinstance(self._fit, Estimated) or self._fit.expected_return is None:
            raise ValueError("this model has no mean equation; choose one with the option `mean`, such as ccc")
        return self._fit.expected_return(checked_horizon(horizon))

    def _checked(self, horizon: int) -> Any:
        matrix = self._fit.forecast(horizon)
        if not isinstance(matrix, Factored):
            matrix = checked_shape(matrix, len(self.assets))
        variances = matrix.diagonal()
        limited = np.clip(variances, self._limits.lowest(horizon), self._limits.highest(horizon))
        for trouble, affected in (("collapsed", limited > variances), ("exploded", limited < variances)):
            if affected.any():
                note = f"the variance of {self._names(affected)} {trouble} at horizon {horizon} and was limited"
                self._repairs.setdefault(trouble, note)
        if isinstance(matrix, Factored):
            matrix, size = checked_factors(matrix.scaled(np.sqrt(limited / variances)))
        else:
            if (limited != variances).any():
                matrix = to_covariance(to_correlation(matrix), limited)
            matrix, size = positive_definite(matrix)
            if self._wants_factors:
                matrix = checked_factors(approximated(matrix, _FACTORS_OF_A_FULL_MATRIX))[0]
        if size:
            note = f"made positive definite at horizon {horizon}, moving a correlation by up to {size:.1e}"
            self._repairs.setdefault("definite", note)
        return matrix

    def _names(self, chosen: Any) -> str:
        return listed([asset for asset, is_chosen in zip(self.assets, chosen, strict=True) if is_chosen])


def _limits_of(window: Window) -> VarianceLimits:
    limits = VarianceLimits.of(window.returns)
    return replace(limits, lasting_ceiling=limits.lasting_ceiling + 2 * unseen_variances(window))


def fit(model: str | Model, returns: Any, *, market: Any = None, realised: Any = None) -> FittedModel:
    """Fit a model, given by name or as an object, to T x N returns from NumPy, polars or pandas.

    `market` holds the T returns of a market proxy; the default is the assets' average. `realised` holds daily
    realised covariances, D x N x N, oldest first, on the scale of the returns. Results are in the returns' units.
    """
    if isinstance(model, str):
        model = model_named(model)
    elif not isinstance(model, Model):
        raise TypeError(f"the model must be a name or a covmodels.Model object, not {model!r}")
    values = as_returns(returns)
    assets = tuple(map(str, getattr(returns, "columns", [f"column {i}" for i in range(values.shape[1])])))
    constant = [asset for asset, run in zip(assets, longest_frozen_runs(values), strict=True) if run == len(values)]
    if constant:
        raise ValueError(f"{listed(constant)} is constant throughout, so it has no risk to forecast; leave it out")
    # `mean` is slow along the rows of a narrow table.
    proxy = np.einsum("ti->t", values)[:, None] / len(assets) if market is None else as_returns(market, "market")
    if proxy.shape != (len(values), 1):
        raise ValueError(f"market must be one series of {len(values)} returns, not shape {proxy.shape}")
    dates, market_dates = dates_of(returns), dates_of(market)
    if dates is not None and market_dates is not None and list(dates.astype(str)) != list(market_dates.astype(str)):
        raise ValueError("market must have the same dates as returns")
    matrices = None if realised is None else _checked_realised(realised, len(assets))
    return FittedModel(model, Window(values, assets, proxy[:, 0], matrices))


def with_average_as_market(matrices: Array) -> Array:
    """D x N x N covariances, with the equal-weighted portfolio as a further asset."""
    n_assets = matrices.shape[-1]
    loadings = np.vstack([np.eye(n_assets), np.full(n_assets, 1 / n_assets)])
    return loadings @ matrices @ loadings.T


def _checked_realised(realised: Any, n_assets: int) -> Array:
    matrices = np.asarray(realised, dtype=float)
    if matrices.ndim != 3 or matrices.shape[1:] != (n_assets, n_assets) or not np.isfinite(matrices).all():
        raise ValueError(f"realised must be finite, with shape (days, {n_assets}, {n_assets}), not {matrices.shape}")
    return with_average_as_market(matrices)
