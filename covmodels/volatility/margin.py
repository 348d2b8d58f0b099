"""A fitted univariate volatility model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covmodels.arrays import Array, checked_horizon
from covmodels.volatility.likelihood import Likelihood


@dataclass(frozen=True)
class Margin:
    """What `fit_volatility` returns. Everything it reports is in the caller's units."""

    _likelihood: Likelihood
    _point: Array
    _scale: float
    message: str = ""
    """Why this is a fallback; empty for a certified optimum."""

    @property
    def status(self) -> str:
        return "fallback" if self.message else "ok"

    @property
    def process(self) -> str:
        """The process that was fitted: after a fallback, perhaps a simpler one than was asked for."""
        return self._likelihood.process.name

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self._names, self._reported(self._point).tolist(), strict=True))

    @property
    def loglikelihood(self) -> float:
        return float(self._likelihood(self._point)[0]) - len(self._likelihood.series) * math.log(self._scale)

    @property
    def variances(self) -> Array:
        """The conditional variance of each observation."""
        return self._unit_variances[:-1] * self._scale**2

    @property
    def standardised_residuals(self) -> Array:
        _, mean, _ = self._likelihood.unpack(self._point)
        return (self._likelihood.series - mean) / np.sqrt(self._unit_variances[:-1])

    def forecast(self, horizon: int) -> Array:
        """The variance of each of the next `horizon` periods."""
        return self._through(checked_horizon(horizon))[len(self._likelihood.series) :]

    def standard_errors(self) -> dict[str, float]:
        """Robust (sandwich) standard errors. They mean little for a parameter that sits on a bound."""
        if not len(self._point):
            return {}
        hessian = self._differentiate(lambda point: self._likelihood(point)[1])
        scores = self._differentiate(self._likelihood.by_period)
        bread = self._differentiate(self._reported) @ np.linalg.pinv((hessian + hessian.T) / 2)
        errors = np.sqrt(np.sum((bread @ scores.T) ** 2, axis=1))
        return dict(zip(self._names, errors.tolist(), strict=True))

    def _through(self, horizon: int) -> Array:
        """The variance of each observation, and of the periods after them."""
        likelihood = self._likelihood
        parameters, mean, law = likelihood.unpack(self._point)
        residuals = likelihood.series - mean if mean else likelihood.series
        return likelihood.process.through(parameters, residuals, likelihood.presample, law, horizon) * self._scale**2

    def _as_of(self, n_ago: int) -> "Margin":
        """With the same parameters, before the last observations were seen."""
        whole = self._likelihood
        start = whole.start if whole.presample is None else whole.presample
        return replace(self, _likelihood=replace(whole, series=whole.series[:-n_ago], start=start))

    @cached_property
    def _unit_variances(self) -> Array:
        return self._likelihood.variances(self._point)

    @property
    def _names(self) -> list[str]:
        likelihood = self._likelihood
        return [*likelihood.for_mean("mu"), *likelihood.process.parameter_names, *likelihood.for_tails("nu")]

    def _reported(self, point: Array) -> Array:
        likelihood = self._likelihood
        if not (likelihood.has_mean or likelihood.has_tails):
            return likelihood.process.rescaled(point, self._scale)
        parameters, mean, law = likelihood.unpack(point)
        rescaled = likelihood.process.rescaled(parameters, self._scale)
        return np.array([*likelihood.for_mean(mean * self._scale), *rescaled, *likelihood.for_tails(law.nu)])

    def _differentiate(self, function: Callable[[Array], Array]) -> Array:
        """Central differences, one column a parameter, one-sided at a bound."""
        region, columns = self._likelihood.region, []
        for i, shift in enumerate(1e-5 * np.eye(len(self._point))):
            above, below = np.minimum(self._point + shift, region.upper), np.maximum(self._point - shift, region.lower)
            columns.append((function(above) - function(below)) / (above[i] - below[i]))
        return np.column_stack(columns)
