"""The model confidence set (Hansen, Lunde and Nason, 2011)."""

import numpy as np
from scipy import stats

from covmodels.arrays import Array

_SIZE = 0.1


def confidence_set_p_values(losses: Array, block_size: int = 10, replications: int = 1000) -> Array:
    """From T x M losses, each model's p-value: the 90% set holds the models above 0.1.

    The bootstrap is seeded. Fewer than two blocks of data exclude nothing.
    """
    from arch.bootstrap import MCS  # It takes a second to import.

    if not np.isfinite(losses).all():
        raise ValueError("the losses must be finite; keep only the dates that all models share")
    if len(losses) < 2 * block_size:
        return np.ones(losses.shape[1])
    # Medians, so that one wild model does not round the others' differences away.
    relative = losses - np.median(losses, axis=1, keepdims=True)
    scaled = np.round(relative / (np.median(relative.std(axis=0)) or relative.std() or 1.0), 9) + 0.0
    # The elimination divides by zero on models with equal losses, so twins enter once.
    distinct, twin_of = np.unique(scaled, axis=1, return_inverse=True)
    n_models = distinct.shape[1]
    if n_models == 1:
        return np.ones(losses.shape[1])
    distinct -= (1 - _discount(block_size / len(losses), n_models)) * distinct.mean(axis=0)
    search = MCS(distinct, _SIZE, replications, block_size, "max", "circular", seed=0)
    search.compute()
    return search.pvalues.sort_index().to_numpy()[twin_of.ravel(), 0]


def _discount(share: float, n_models: int) -> float:
    """What the mean losses are multiplied by when a block is `share` of the sample.

    The bootstrap takes its variances for exact, but from few blocks they are too low and noisy. This factor turns its
    normal critical value into that of Student's t.
    """
    tail = _SIZE / n_models
    return float(np.sqrt(1 - share) * stats.norm.isf(tail) / stats.t.isf(tail, 1.5 / share))
