"""A market model that keeps each asset's own variance."""

import numpy as np

from covmodels.arrays import Array

_MOST_EXPLAINED = 0.98


def one_factor_covariance(betas: Array, market_variance: float, variances: Array) -> Array:
    """beta[i] beta[j] V off the diagonal. A beta is cut back if the market would explain all of a variance."""
    most = np.sqrt(_MOST_EXPLAINED * variances)
    exposures = np.clip(betas * np.sqrt(market_variance), -most, most)
    return np.outer(exposures, exposures) + np.diag(variances - exposures**2)
