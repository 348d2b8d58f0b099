"""From a full matrix to the factor form, and how far apart the two are."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh

from covmodels.arrays import Array, to_correlation
from covmodels.factors.matrix import Factored, dense

_ROUNDS, _SPARE_DIRECTIONS = 12, 10
_LEAST_SPECIFIC = 1e-6
_CLOSE = 0.02


class Errors(NamedTuple):
    correlation: float
    """The largest in any pair's."""
    volatility: float
    """The largest in any portfolio's, as a share of it."""


def approximated(matrix: Array, n_factors: int) -> Factored:
    """Principal factors of the correlations, by subspace iteration. Every variance stays as it is."""
    correlation, n_assets = to_correlation(matrix), len(matrix)
    n_factors = min(n_factors, n_assets - 1)
    width = min(n_factors + _SPARE_DIRECTIONS, n_assets)
    basis = np.cos(np.outer(np.arange(n_assets) + 0.5, np.arange(width)) * np.pi / n_assets)
    specific, common = np.zeros(n_assets), np.empty((n_assets, 0))
    for step in range(_ROUNDS if n_factors else 0):
        basis = np.linalg.qr(correlation @ basis - specific[:, None] * basis)[0]
        variances, turns = np.linalg.eigh(basis.T @ (correlation @ basis - specific[:, None] * basis))
        # At first the specific variances are unknown, and the directions that are left out stand for them.
        level = 0 if step else (n_assets - variances[-n_factors:].sum()) / (n_assets - n_factors)
        common = (
            basis @ turns[:, : -n_factors - 1 : -1] * np.sqrt(np.maximum(variances[: -n_factors - 1 : -1] - level, 0))
        )
        specific = np.maximum(1 - np.sum(common**2, axis=1), _LEAST_SPECIFIC)
    unit = Factored.of(common * np.where(common.sum(axis=0) < 0, -1, 1), specific if n_factors else specific + 1)
    return unit.scaled(np.sqrt(matrix.diagonal() / unit.diagonal()))


def closely_approximated(matrix: Array) -> Factored:
    """With about as few factors as keep every correlation within 0.02."""
    n_factors = 1
    while n_factors < len(matrix) - 1:
        if _correlation_error(found := approximated(matrix, n_factors), matrix) <= _CLOSE:
            return found
        n_factors += max(n_factors // 2, 1)
    variances, directions = np.linalg.eigh(to_correlation(matrix))
    exact = Factored.of((directions * np.sqrt(variances - variances[0]))[:, :0:-1], np.full(len(matrix), variances[0]))
    return exact.scaled(np.sqrt(matrix.diagonal()))


def errors_of(factored: Factored, matrix: Array) -> Errors:
    ratios = eigvalsh(to_correlation(dense(factored)), to_correlation(matrix))
    return Errors(_correlation_error(factored, matrix), float(np.abs(np.sqrt(np.maximum(ratios, 0)) - 1).max()))


def _correlation_error(factored: Factored, matrix: Array) -> float:
    return float(np.abs(to_correlation(dense(factored)) - to_correlation(matrix)).max())
