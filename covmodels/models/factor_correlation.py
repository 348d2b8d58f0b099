"""`ValidatedCorrelation` in factor form: its main directions, found from the periods' products with each other."""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import isotonic_regression

from covmodels.arrays import Array, Indices, symmetric_power
from covmodels.factors.matrix import Factored
from covmodels.models.validated import (
    FOLDS,
    MOVING_DIRECTIONS,
    believed,
    folds_of,
    in_units,
    lasting_share,
    recent_change,
)

_MOST_PERIODS = 1500
_LEAST_SPECIFIC = 0.02


class FactorCorrelation:
    def __init__(self, standardised: Array, half_life: float, n_factors: int, clusters: Indices) -> None:
        unit, slow = in_units(standardised[-_MOST_PERIODS:], half_life)
        rows = unit * np.sqrt(slow)[:, None]
        directions, variances = _validated(rows, max(min(n_factors, len(rows) // 4, rows.shape[1] // 3), 1))
        level = (rows.shape[1] - variances.sum()) / max(rows.shape[1] - len(variances), 1)
        common = directions * np.sqrt(np.maximum(variances - level, 0))
        common /= np.sqrt(np.maximum(np.sum(common**2, axis=1, keepdims=True) / (1 - _LEAST_SPECIFIC), 1))
        self._slow = _with_twins(common, rows, clusters)
        self._change = recent_change(unit @ directions[:, -MOVING_DIRECTIONS:], slow)

    def covariance(self, variances: Array, horizon: int, recent_share: float) -> Factored:
        common, count = self._slow.common.copy(), len(self._change)
        moved = np.eye(count) + lasting_share(recent_share, horizon) * self._change
        common[:, -count:] = common[:, -count:] @ symmetric_power(moved, 0.5)
        return replace(self._slow, common=common).scaled(np.sqrt(variances))


def _validated(rows: Array, count: int) -> tuple[Array, Array]:
    """The largest directions, the very largest last, and their variances out of sample."""
    products, folds, variances = rows @ rows.T, folds_of(len(rows)), np.zeros(count)
    for fold in range(FOLDS):
        is_seen = folds != fold
        sizes, mixes = _largest(products[np.ix_(is_seen, is_seen)], count)
        variances += np.sum((products[np.ix_(~is_seen, is_seen)] @ mixes) ** 2, axis=0) / sizes
    sizes, mixes = _largest(products, count)
    return rows.T @ mixes / np.sqrt(sizes), isotonic_regression(variances).x


def _largest(products: Array, count: int) -> tuple[Array, Array]:
    sizes, mixes = eigh(products, subset_by_index=(len(products) - count, len(products) - 1), check_finite=False)
    return np.maximum(sizes, 1e-10 * sizes[-1]), mixes


def _with_twins(common: Array, rows: Array, clusters: Indices) -> Factored:
    """Within a cluster, the correlations are what the window shows."""
    specific, sizes = 1 - np.sum(common**2, axis=1), np.bincount(clusters[clusters >= 0])
    local = np.zeros((len(common), sizes.max(initial=1) - 1))
    for number in range(len(sizes)):
        own = np.flatnonzero(clusters == number)
        variances, directions = np.linalg.eigh(rows[:, own].T @ rows[:, own] - common[own] @ common[own].T)
        variances = believed(variances)
        specific[own] = least = variances[0]
        local[own, : len(own) - 1] = (directions * np.sqrt(np.maximum(variances - least, 0)))[:, :0:-1]
    return Factored(common, specific, clusters, local)
