"""The portfolios that a covariance matrix implies."""

import numpy as np

from covmodels.arrays import Array, to_correlation
from covmodels.simplex import minimise_on_simplex


def variance_of(weights: Array, covariance: Array) -> Array:
    # Under a singular matrix, rounding can leave a variance just below zero.
    return np.maximum(np.einsum("...i,...ij,...j->...", weights, covariance, weights), 0.0)


def min_variance_weights(covariance: Array) -> Array:
    """Fully invested, short sales allowed. Matrices may be stacked."""
    weights = np.linalg.solve(covariance, np.ones(covariance.shape[-1]))
    return weights / weights.sum(axis=-1, keepdims=True)


def long_only_weights(covariance: Array) -> Array:
    """The fully invested minimum-variance portfolio without short sales."""
    deviations = np.sqrt(covariance.diagonal())
    if deviations.min() == 0:
        return (deviations == 0) / np.count_nonzero(deviations == 0)
    # Solving in units of risk keeps the problem well scaled; the ridge admits a singular realised matrix.
    units = deviations.min() / deviations
    correlation = to_correlation(covariance) + 1e-10 * np.eye(len(units))
    return units * minimise_on_simplex(correlation, np.zeros(len(units)), units)


def target_return_weights(covariance: Array, expected: Array) -> Array:
    """For each of K rows of expected excess returns, the least risky portfolio that expects 1: ... x K x N.

    The rest is held in cash. The identity matrix as `expected` gives the N hedging portfolios.
    """
    weights = expected @ np.linalg.inv(covariance)
    return weights / np.sum(weights * expected, axis=-1, keepdims=True)
