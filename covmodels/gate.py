"""The one check that every forecast passes: finite, symmetric, positive definite."""

from dataclasses import replace
from typing import Any

import numpy as np

from covmodels.arrays import Array, to_correlation, to_covariance
from covmodels.factors.matrix import Factored

SMALLEST_EIGENVALUE = 1e-8
"""Of the correlation matrix, so that an asset's scale plays no part."""


class InvalidForecast(ValueError):
    """A matrix that no repair can make a covariance matrix."""


def checked_shape(candidate: Any, n_assets: int) -> Array:
    matrix = np.asarray(candidate, dtype=np.float64)
    if matrix.shape != (n_assets, n_assets):
        raise InvalidForecast(f"the forecast has shape {matrix.shape}, not {(n_assets, n_assets)}")
    if not np.isfinite(matrix).all() or matrix.diagonal().min() < 0:
        raise InvalidForecast("the forecast holds NaN, infinity or a negative variance")
    return matrix


def positive_definite(matrix: Array) -> tuple[Array, float]:
    """The matrix, repaired if need be, and the repair's size: the largest change to a correlation.

    A repair raises the small eigenvalues of the correlation matrix and keeps every variance.
    """
    n_assets = len(matrix)
    variances = checked_shape(matrix, n_assets).diagonal()
    if variances.min() == 0:
        raise InvalidForecast(f"the forecast variance in column {variances.argmin()} is zero")
    correlation = to_correlation(matrix)
    if np.abs(correlation - correlation.T).max() > 1e-8:
        raise InvalidForecast("the forecast is not symmetric")
    try:
        np.linalg.cholesky(correlation - SMALLEST_EIGENVALUE / 2 * np.eye(n_assets))
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(correlation)
        repaired = to_correlation((vectors * np.maximum(eigenvalues, 2 * SMALLEST_EIGENVALUE)) @ vectors.T)
        repaired = (repaired + repaired.T) / 2
        return to_covariance(repaired, variances), float(np.abs(repaired - correlation).max())
    return (matrix + matrix.T) / 2, 0.0


def is_clearly_definite(matrix: Array) -> bool:
    """So clearly that rounding to single precision moves no portfolio's risk by much."""
    try:
        np.linalg.cholesky(to_correlation(matrix) - 1e-4 * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def checked_factors(matrix: Factored) -> tuple[Factored, float]:
    """As `positive_definite`. Specific variances that are large enough make it so."""
    variances = matrix.diagonal()
    if not np.isfinite(variances).all() or variances.min() <= 0:
        raise InvalidForecast("the forecast holds NaN, infinity or a variance that is not positive")
    lacking = np.maximum(SMALLEST_EIGENVALUE * variances - matrix.specific, 0)
    return replace(matrix, specific=matrix.specific + lacking).rounded(), float((lacking / variances).max())
