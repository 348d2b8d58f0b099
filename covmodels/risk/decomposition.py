"""Where a portfolio's volatility comes from, and why it changed."""

from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array
from covmodels.risk.operators import Operator


class Changes(NamedTuple):
    positions: Array
    volatilities: Array
    correlations: Array


def volatilities(covariance: Operator, weights: Array) -> Array:
    return np.sqrt(np.maximum(np.sum(weights * (covariance @ weights), axis=0), 0))


def contributions(covariance: Operator, weights: Array) -> Array:
    """Euler's: each weight times the volatility's slope in it. A column adds up to its volatility."""
    parts = weights * (covariance @ weights)
    totals = np.sqrt(np.maximum(parts.sum(axis=0), 0))
    return parts / np.where(totals > 0, totals, np.inf)


def betas(covariance: Operator, weights: Array, benchmarks: Array) -> Array:
    """NaN where the benchmark has no risk."""
    exposures = covariance @ benchmarks
    variances = np.sum(benchmarks * exposures, axis=0)
    return np.sum(weights * exposures, axis=0) / np.where(variances > 0, variances, np.nan)


def changes(before: Operator, after: Operator, held: Array, total: Array) -> Changes:
    """Splits the `total` change of each volatility, given both matrices and the earlier weights on the same assets.

    Volatilities and correlations are changed under the earlier weights, in both orders, and the two are averaged.
    The rest is due to positions.
    """
    growth = np.sqrt(after.diagonal() / before.diagonal())[:, None]
    old, new = volatilities(before, held), volatilities(after, held)
    of_volatilities = (volatilities(before, held * growth) - old + new - volatilities(after, held / growth)) / 2
    return Changes(total - (new - old), of_volatilities, new - old - of_volatilities)
