"""Limits outside which a variance forecast has collapsed or exploded."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, Indices, decaying_weights

_FROZEN_PERIODS = 20


@dataclass(frozen=True)
class VarianceLimits:
    """Wide limits, by series, that a sound model does not reach even in a crash."""

    floor: Array
    lasting_ceiling: Array
    largest_square: Array

    @classmethod
    def of(cls, returns: Array) -> "VarianceLimits":
        squares = returns**2
        typical = squares.mean(axis=0)
        recent = decaying_weights(0.94, len(squares[-150:])) @ squares[-150:]
        frozen = np.ptp(returns[-_FROZEN_PERIODS:], axis=0) < 0.01 * np.sqrt(typical)
        floor = returns.var(axis=0) * np.where(frozen, 0.25, 1e-4)
        return cls(floor, np.maximum(25 * typical, 2 * recent), squares.max(axis=0))

    def lowest(self, horizon: int) -> Array:
        return horizon * self.floor

    def highest(self, horizon: int) -> Array:
        # The worst period on record may repeat for a fortnight, but not for a year.
        return horizon * self.lasting_ceiling + min(horizon, 10) * self.largest_square


def longest_frozen_runs(returns: Array) -> Indices:
    """By series, the most periods in a row with one and the same return."""
    periods = np.arange(1, len(returns))[:, None]
    last_change = np.maximum.accumulate(np.where(returns[1:] != returns[:-1], periods, 0), axis=0)
    return (periods - last_change).max(axis=0) + 1
