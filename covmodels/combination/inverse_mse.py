"""Lam's combination: each element is weighted by the inverse of each member's past squared error."""

import numpy as np

from covmodels.arrays import Array, to_correlation

MEMBERS = ("moving_average", "ewma_weekly", "ogarch")


def inverse_mse(forecasts: Array, squared_errors: Array) -> tuple[Array, bool]:
    """From M x N x N forecasts and summed squared errors, the combination, and whether it is element by element.

    That mix need not be positive definite. Where it comes closer to singular than half of any member, each member
    takes its mean weight on all elements.
    """
    has_record = squared_errors.min(axis=0) > 0
    weights = 1 / np.where(has_record, squared_errors, 1.0)
    weights /= weights.sum(axis=0)
    mixed = np.sum(weights * forecasts, axis=0)
    smallest = [np.linalg.eigvalsh(to_correlation(matrix))[0] for matrix in (mixed, *forecasts)]
    if smallest[0] > min(smallest[1:]) / 2:
        return mixed, True
    return np.tensordot(weights.mean(axis=(1, 2)), forecasts, 1), False
