"""Limits outside which a variance forecast has collapsed or exploded."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, Indices, decaying_weights
from covmodels.compiled import kernel

_FROZEN_PERIODS = 20


@dataclass(frozen=True)
class VarianceLimits:
    """Wide limits, by series, that a sound model does not reach even in a crash."""

    floor: Array
    lasting_ceiling: Array
    largest_square: Array
    mean_square: Array

    @classmethod
    def of(cls, returns: Array) -> "VarianceLimits":
        typical, variances, largest_square = _moments(np.ascontiguousarray(returns, dtype=np.float64))
        recent = decaying_weights(0.94, len(returns[-150:])) @ returns[-150:] ** 2
        frozen = np.ptp(returns[-_FROZEN_PERIODS:], axis=0) < 0.01 * np.sqrt(typical)
        floor = variances * np.where(frozen, 0.25, 1e-4)
        return cls(floor, np.maximum(25 * typical, 2 * recent), largest_square, typical)

    def lowest(self, horizon: int) -> Array:
        return horizon * self.floor

    def highest(self, horizon: int) -> Array:
        # The worst period on record may repeat for a fortnight, but not for a year.
        return horizon * self.lasting_ceiling + min(horizon, 10) * self.largest_square


@kernel
def longest_frozen_runs(returns: Array) -> Indices:
    """By series, the most periods in a row with one and the same return."""
    n_periods, n_series = returns.shape
    current, longest = np.ones(n_series, np.intp), np.ones(n_series, np.intp)
    for t in range(1, n_periods):
        for i in range(n_series):
            current[i] = current[i] + 1 if returns[t, i] == returns[t - 1, i] else 1
            longest[i] = max(longest[i], current[i])
    return longest


@kernel
def _moments(returns: Array) -> tuple[Array, Array, Array]:
    """By series: the mean square, the variance and the largest square. NumPy is slow down a narrow table."""
    n_periods, n_series = returns.shape
    means, variances, largest = np.zeros(n_series), np.zeros(n_series), np.zeros(n_series)
    for t in range(n_periods):
        for i in range(n_series):
            means[i] += returns[t, i] / n_periods
            largest[i] = max(largest[i], returns[t, i] ** 2)
    for t in range(n_periods):
        for i in range(n_series):
            variances[i] += (returns[t, i] - means[i]) ** 2 / n_periods
    return variances + means**2, variances, largest
