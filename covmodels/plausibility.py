"""Limits outside which a variance forecast has collapsed or exploded."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.compiled import kernel

_FROZEN_PERIODS, _RECENT_PERIODS = 20, 150


@dataclass(frozen=True)
class VarianceLimits:
    """Wide limits, by series, that a sound model does not reach even in a crash."""

    floor: Array
    lasting_ceiling: Array
    largest_square: Array
    mean_square: Array

    @classmethod
    def of(cls, returns: Array) -> "VarianceLimits":
        return cls(*_limits(np.ascontiguousarray(returns, dtype=np.float64)))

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
def _limits(returns: Array) -> tuple[Array, Array, Array, Array]:
    """NumPy is slow down a narrow table."""
    n_periods, n_series = returns.shape
    means, variances, largest = np.zeros(n_series), np.zeros(n_series), np.zeros(n_series)
    for t in range(n_periods):
        for i in range(n_series):
            means[i] += returns[t, i] / n_periods
            largest[i] = max(largest[i], returns[t, i] ** 2)
    for t in range(n_periods):
        for i in range(n_series):
            variances[i] += (returns[t, i] - means[i]) ** 2 / n_periods
    floor, ceiling, typical = np.zeros(n_series), np.zeros(n_series), np.zeros(n_series)
    for i in range(n_series):
        recent = weight = 0.0
        for t in range(max(n_periods - _RECENT_PERIODS, 0), n_periods):
            recent, weight = 0.94 * recent + returns[t, i] ** 2, 0.94 * weight + 1
        lowest = highest = returns[-1, i]
        for t in range(max(n_periods - _FROZEN_PERIODS, 0), n_periods):
            lowest, highest = min(lowest, returns[t, i]), max(highest, returns[t, i])
        typical[i] = variances[i] + means[i] ** 2
        floor[i] = variances[i] * (0.25 if highest - lowest < 0.01 * np.sqrt(typical[i]) else 1e-4)
        ceiling[i] = max(25 * typical[i], 2 * recent / weight)
    return floor, ceiling, largest, typical
