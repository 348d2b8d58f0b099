"""Criteria for single elements of the matrix (Lam, section 5; Harris and Nguyen, section 3)."""

import numpy as np
from scipy.stats import rankdata

from covmodels.arrays import Array


def upper_triangle(matrices: Array) -> Array:
    """The N (N + 1) / 2 distinct elements of each matrix, row by row."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns]


def rmse(forecast: Array, realised: Array) -> Array:
    return np.sqrt(np.mean((forecast - realised) ** 2, axis=0))


def mae(forecast: Array, realised: Array) -> Array:
    return np.mean(np.abs(forecast - realised), axis=0)


def hmse(forecast: Array, realised: Array) -> Array:
    """The mean of (realised / forecast - 1)^2. It is huge for a covariance whose forecast passes near zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.mean((realised / forecast - 1) ** 2, axis=0)


def rmse_ranks(forecasts: Array, realised: Array) -> Array:
    """From T x M x E forecasts and T x E outcomes, each model's rank on each element. 1 is best."""
    return rankdata(rmse(forecasts, realised[:, None]), method="min", axis=0)


def direction_hits(forecast: Array, realised: Array, last_known: Array) -> Array:
    """How often the forecast lies on the outcome's side of `last_known`, the value realised up to its origin."""
    return np.mean(np.sign(forecast - last_known) == np.sign(realised - last_known), axis=0)


def sign_hits(forecast: Array, realised: Array) -> Array:
    return np.mean(np.sign(forecast) == np.sign(realised), axis=0)
