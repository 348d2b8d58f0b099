"""A correlation matrix whose eigenvalues are the variances that its directions had out of sample."""

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import isotonic_regression

from covmodels.arrays import Array, Indices, decaying_weights, to_correlation, to_covariance, weighted_products

FOLDS, _BLOCK = 5, 5
_IDENTICAL, _IF_IDENTICAL = 1e-4, 0.01
MOVING_DIRECTIONS, _RECENT_HALF_LIFE = 20, 20


class ValidatedCorrelation:
    """A slow matrix, and what its main directions have lately done, which fades over the horizon."""

    def __init__(self, standardised: Array, half_life: float) -> None:
        unit, slow = in_units(standardised, half_life)
        self._slow = validated_correlation(unit * np.sqrt(slow)[:, None])
        size = len(self._slow)
        variances, directions = eigh(self._slow, subset_by_index=(max(size - MOVING_DIRECTIONS, 0), size - 1))
        loadings = directions * np.sqrt(variances)
        self._change = loadings @ recent_change(unit @ directions, slow) @ loadings.T

    def covariance(self, variances: Array, horizon: int, recent_share: float) -> Array:
        moved = self._slow + lasting_share(recent_share, horizon) * self._change
        # The variances have their own forecast, so only half of what the change adds to them is kept.
        return to_covariance(moved, variances / np.sqrt(moved.diagonal()))


def in_units(standardised: Array, half_life: float) -> tuple[Array, Array]:
    """With a weighted mean square of one, and those weights."""
    slow = decaying_weights(0.5 ** (1 / half_life), len(standardised))
    return standardised / (np.sqrt(slow @ standardised**2) + 1e-300), slow


def folds_of(n_periods: int) -> Indices:
    return np.arange(n_periods)[::-1] // min(_BLOCK, max(n_periods // (4 * FOLDS), 1)) % FOLDS


def recent_change(components: Array, slow: Array) -> Array:
    """The components' recent covariance less the usual one, in usual units. The noisier cross terms are halved."""
    sizes = np.sqrt(slow @ components**2)
    is_moving = sizes > 1e-6 * sizes.max()
    unit = components * is_moving / np.where(is_moving, sizes, 1)
    change = weighted_products(unit, decaying_weights(0.5 ** (1 / _RECENT_HALF_LIFE), len(unit))) - np.diag(is_moving)
    return (change + np.diag(change.diagonal())) / 2


def lasting_share(share: float, horizon: int) -> float:
    return share * float(np.mean(0.5 ** (np.arange(horizon) / (2 * _RECENT_HALF_LIFE))))


def validated_correlation(rows: Array) -> Array:
    """Cross-validated eigenvalues (Bartz, 2016), from weighted rows whose columns have unit length."""
    folds = folds_of(len(rows))
    parts = [own.T @ own for own in (rows[folds == fold] for fold in range(FOLDS))]
    whole = np.sum(parts, axis=0)
    variances = np.zeros(len(whole))
    for part in parts:
        sizes, directions = np.linalg.eigh(whole - part)
        variances += _shared_where_unseen(np.sum(part @ directions * directions, axis=0), sizes)
    sizes, directions = np.linalg.eigh(whole)
    variances = believed(_shared_where_unseen(isotonic_regression(variances).x, sizes))
    return to_correlation((directions * variances) @ directions.T)


def believed(eigenvalues: Array) -> Array:
    """Identical histories are copies, as before a spin-off, and no evidence that a hedge will be perfect."""
    return np.where(eigenvalues < _IDENTICAL, _IF_IDENTICAL, eigenvalues)


def _shared_where_unseen(variances: Array, sizes: Array) -> Array:
    """The directions in which the data never moved are arbitrary, so nothing may depend on them."""
    is_unseen = sizes < 1e-10 * sizes[-1]
    return np.where(is_unseen, variances[is_unseen].mean(), variances) if is_unseen.any() else variances
