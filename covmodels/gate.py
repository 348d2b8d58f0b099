"""The one check that every forecast passes: finite, symmetric, positive definite."""

from typing import Any

import numpy as np

from covmodels.arrays import Array, to_correlation, to_covariance

SMALLEST_EIGENVALUE = 1e-8
"""Of the correlation matrix, so that an asset's scale plays no part."""


class InvalidForecast(ValueError):
    """A matrix that no repair can make a covariance matrix."""


def positive_definite(candidate: Any, n_assets: int) -> tuple[Array, float]:
    """The matrix, repaired if need be, and the repair's size: the largest change to a correlation.

    A repair raises the small eigenvalues of the correlation matrix and keeps every variance.
    """
    matrix = np.asarray(candidate, dtype=np.float64)
    if matrix.shape != (n_assets, n_assets):
        raise InvalidForecast(f"the forecast has shape {matrix.shape}, not {(n_assets, n_assets)}")
    if not np.isfinite(matrix).all():
        raise InvalidForecast("the forecast holds NaN or infinity")
    variances = matrix.diagonal()
    if variances.min() <= 0:
        raise InvalidForecast(f"the forecast variance in column {variances.argmin()} is not positive")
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
