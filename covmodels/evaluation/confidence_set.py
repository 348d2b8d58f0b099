"""The model confidence set (Hansen, Lunde and Nason, 2011)."""

import numpy as np

from covmodels.arrays import Array


def confidence_set_p_values(losses: Array, block_size: int = 10, replications: int = 1000) -> Array:
    """From T x M losses, each model's p-value: the 90% set holds the models above 0.1. The bootstrap is seeded."""
    from arch.bootstrap import MCS  # It takes a second to import.

    relative = losses - losses.mean(axis=1, keepdims=True)
    # The elimination divides by zero on models with equal losses, so twins enter once.
    scaled = np.round(relative / (relative.std() or 1.0), 9) + 0.0
    distinct, twin_of = np.unique(scaled, axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return np.ones(losses.shape[1])
    search = MCS(distinct, size=0.1, reps=replications, block_size=block_size, method="max", seed=0)
    search.compute()
    return search.pvalues.sort_index().to_numpy()[twin_of.ravel(), 0]
