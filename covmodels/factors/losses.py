"""The losses of `covmodels.evaluation`, for a forecast in factor form and an outcome that is a few rows of returns."""

import numpy as np

from covmodels.arrays import Array
from covmodels.factors.matrix import Factored
from covmodels.factors.precision import Precision


def losses_of(forecast: Factored, returns: Array, horizon: int) -> dict[str, float]:
    """`returns` is N x h, and the realised matrix is its product with itself."""
    n_assets, precision, common = len(forecast), Precision(forecast), forecast.common
    least = precision @ np.ones(n_assets)
    size = np.sum((common.T @ common) ** 2) + 2 * np.vdot(common, forecast.rest @ common) + (forecast.rest**2).sum()
    squared_error = size - 2 * np.vdot(returns, forecast @ returns) + np.sum((returns.T @ returns) ** 2)
    return {
        "qlike": (precision.log_determinant + np.vdot(returns, precision @ returns)) / n_assets - np.log(horizon),
        "mse": squared_error / n_assets**2,
        "min_variance": np.sum((least @ returns) ** 2) / least.sum() ** 2,
    }
