"""Variances of a whole panel from one regression a horizon, so that each series learns from all the others."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from covmodels.arrays import Array
from covmodels.volatility.averages import averaged, known_before
from covmodels.volatility.jumps import LARGEST, ORDINARY, usual_variances

_HORIZONS = np.log([1, 21, 63, 252])
_PRIORS: dict[tuple[str, float], tuple[float, ...]] = {
    ("own", 8): (0.14, 0.05, 0.03, 0.01),
    ("own", 20): (0.16, 0.18, 0.16, 0.08),
    ("own", 80): (0.10, 0.13, 0.15, 0.17),
    ("own", 400): (0.03, 0.06, 0.10, 0.20),
    ("own", math.inf): (0.08, 0.15, 0.22, 0.40),
    ("falls", 15): (0.15, 0.15, 0.14, 0.06),
    ("common", 1.5): (0.22, 0.18, 0.10, 0.03),
    ("common", 8): (0.12, 0.10, 0.10, 0.05),
    ("jumps", 1.5): (0.035, 0.002, 0.001, 0.00),
    ("jumps", math.inf): (0.60, 0.80, 0.90, 0.90),
}
"""By what is averaged and its half-life, the coefficient at each of those horizons.

Faster averages of a series' own moves forecast a day slightly better, but double an optimised portfolio's turnover.
"""
_OF_ONE_SERIES = {("falls", 3.0): (0.14, 0.07, 0.05, 0.02), ("falls", 15.0): (0.04, 0.10, 0.09, 0.04)}
"""The market's variance moves a portfolio's weights little, so it may be quicker."""
_STIFFNESS = {("jumps", 1.5): 10.0, ("jumps", math.inf): 0.005}
"""A window has few real jumps, and what its small ones teach must not be scaled up to a large one."""
_RANGES_SHARE, _SLOWEST_RANGES = 0.7, 20
_PRIOR_OUTCOMES, _MOST_INDEPENDENT = 3000, 20
_MOST_ROWS, _WARM_UP, _ROUNDS = 20_000, 60, 3
_CLIP = 4.2


class PooledVariances:
    """variance = sum of coefficient[k] * average[k], with coefficients that are not negative and minimise QLIKE.

    The averages, named with their half-lives, are of a series' own squares, of its falls, of its jumps and of its
    ranges, and its slow average times the panel's recent level. A jump is thus no new level unless jumps have been.
    """

    def __init__(self, returns: Array, ranges: Array | None = None) -> None:
        """`ranges` are other measures of each period's variance, on any scale, and NaN where there is none."""
        squares, (usual, floor) = returns**2, usual_variances(returns)
        self._returns, self._ordinary = returns, np.minimum(squares, ORDINARY**2 * usual) + floor
        self._jumps = np.maximum(np.minimum(squares, LARGEST**2 * usual) - self._ordinary, 0)
        self._ranges = None if ranges is None else _rescaled(ranges, self._ordinary, ORDINARY**2 * usual)
        priors = _PRIORS | _OF_ONE_SERIES if returns.shape[1] == 1 else _PRIORS
        self._priors = priors if ranges is None else _with_ranges(priors)
        self._rows = np.arange(len(returns) - 1, min(_WARM_UP, len(returns) // 4), -max(1, returns.size // _MOST_ROWS))
        self._sampled = np.stack([own[self._rows] for own in self._averages()], axis=-1)
        self._coefficients: dict[int, Array] = {}

    def forecast(self, horizon: int) -> Array:
        return horizon * self._sampled[0] @ self.coefficients(horizon)

    @cached_property
    def standardised(self) -> Array:
        """Each return over the deviation forecast for it, clipped."""
        variances = sum(weight * own for weight, own in zip(self.coefficients(1), self._averages(), strict=True))
        return np.clip(self._returns / np.sqrt(known_before(np.asarray(variances))), -_CLIP, _CLIP)

    @property
    def parameters(self) -> dict[str, float]:
        return {
            f"{kind} {life:g}": own
            for (kind, life), own in zip(self._priors, self.coefficients(1).tolist(), strict=True)
        }

    def coefficients(self, horizon: int) -> Array:
        if horizon not in self._coefficients:
            self._coefficients[horizon] = self._fitted(horizon)
        return self._coefficients[horizon]

    def _averages(self) -> Iterator[Array]:
        own, slow = self._ordinary, averaged(self._ordinary, 80)
        level = np.mean((own if self._ranges is None else self._ranges) / known_before(slow), axis=1, keepdims=True)
        sources = {"own": own, "falls": 2 * own * (self._returns < 0), "jumps": self._jumps, "ranges": self._ranges}
        for kind, half_life in self._priors:
            if (source := sources.get(kind)) is not None:
                yield averaged(source, half_life)
            else:
                # A few series say less of the common level than many, so theirs is averaged for longer.
                yield slow * averaged(level, half_life * (1 + 4 / own.shape[1]))

    def _fitted(self, horizon: int) -> Array:
        """Reweighted least squares, drawn to the prior as far as outcomes that do not overlap are few."""
        prior = np.array([np.interp(math.log(horizon), _HORIZONS, own) for own in self._priors.values()])
        (n_periods, n_series), is_known = self._returns.shape, self._rows + horizon < len(self._returns)
        if is_known.sum() < 2:
            return prior
        rows, design = self._rows[is_known], self._sampled[is_known].reshape(-1, len(prior))
        totals = self._totals
        coming = ((totals[rows + horizon] - totals[rows]) / horizon).ravel()
        n_outcomes = min(len(rows), 2 * (n_periods - horizon) / horizon) * min(n_series, _MOST_INDEPENDENT)
        is_level = np.array([kind != "jumps" for kind, _ in self._priors])
        stiffness = np.diag([_STIFFNESS.get(key, 0.1) for key in self._priors]) + np.outer(is_level, is_level)
        penalty = _PRIOR_OUTCOMES / n_outcomes * stiffness
        coefficients = prior
        for _ in range(_ROUNDS):
            fitted = design @ coefficients
            scaled = design / fitted[:, None]
            root = np.linalg.cholesky(scaled.T @ scaled / len(coming) + penalty)
            target = scaled.T @ (coming / fitted) / len(coming) + penalty @ prior
            coefficients = nnls(root.T, np.linalg.solve(root, target))[0] + 1e-3 * prior
        return coefficients

    @cached_property
    def _totals(self) -> Array:
        return np.cumsum(self._ordinary + self._jumps, axis=0)


def _with_ranges(priors: dict[tuple[str, float], tuple[float, ...]]) -> dict[tuple[str, float], tuple[float, ...]]:
    """Ranges take over most of what the fast averages of squares had."""
    fast = {life: np.array(own) for (kind, life), own in priors.items() if kind == "own" and life <= _SLOWEST_RANGES}
    shares = {"own": 1 - _RANGES_SHARE, "ranges": _RANGES_SHARE}
    return priors | {(kind, life): tuple(share * own) for kind, share in shares.items() for life, own in fast.items()}


def _rescaled(ranges: Array, squares: Array, ceiling: Array) -> Array:
    """To the level of the squares, which stand in where a range is missing."""
    is_known = np.isfinite(ranges)
    known = np.where(is_known, ranges, 0)
    for _ in range(2):
        known = np.minimum(known * np.sum(squares * is_known, axis=0) / (known.sum(axis=0) + 1e-300), ceiling)
    return np.where(is_known & (known > 0), known, squares)
