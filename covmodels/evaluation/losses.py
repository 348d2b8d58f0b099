"""Losses of whole matrices. Forecast and realised matrices cover the same periods, and may be stacked."""

import numpy as np

from covmodels.arrays import Array
from covmodels.evaluation.portfolios import min_variance_weights, variance_of


def qlike(forecast: Array, realised: Array, horizon: int = 1) -> Array:
    """(ln det(H / h) + trace(H^-1 Y)) / N. A forecast that is not positive definite raises LinAlgError."""
    log_determinant = 2 * np.log(np.diagonal(np.linalg.cholesky(forecast / horizon), axis1=-2, axis2=-1)).sum(axis=-1)
    return (log_determinant + np.sum(np.linalg.inv(forecast) * realised, axis=(-2, -1))) / forecast.shape[-1]


def mse(forecast: Array, realised: Array) -> Array:
    """The mean over all N x N elements of the squared error."""
    return np.mean((forecast - realised) ** 2, axis=(-2, -1))


def min_variance(forecast: Array, realised: Array) -> Array:
    """The realised variance of the portfolio that the forecast says is least risky, short sales allowed."""
    return variance_of(min_variance_weights(forecast), realised)
