"""Zakamulin's three criteria, each a mean over T pairs of forecast and realised matrices."""

import numpy as np

from covmodels.arrays import Array
from covmodels.evaluation.elements import upper_triangle
from covmodels.evaluation.portfolios import long_only_weights, variance_of


def msfe(forecasts: Array, realised: Array) -> float:
    """Squared errors summed over the distinct elements."""
    return float(np.mean(np.sum(upper_triangle(forecasts - realised) ** 2, axis=-1)))


def mste_min_variance(forecasts: Array, realised: Array) -> float:
    """The squared gap between the long-only minimum-variance portfolio's volatility and the least in hindsight."""
    achieved, possible = (np.sqrt(variance_of(_long_only(basis), realised)) for basis in (forecasts, realised))
    return float(np.mean((achieved - possible) ** 2))


def mste_volatility_target(forecasts: Array, realised: Array, target: float, most_exposure: float = 1.5) -> float:
    """The squared miss of that portfolio when scaled to `target`, a volatility over the forecasts' horizon."""
    weights = _long_only(forecasts)
    exposure = np.minimum(target / np.sqrt(variance_of(weights, forecasts)), most_exposure)
    return float(np.mean((exposure * np.sqrt(variance_of(weights, realised)) - target) ** 2))


def _long_only(matrices: Array) -> Array:
    return np.array([long_only_weights(matrix) for matrix in matrices])
