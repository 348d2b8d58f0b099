"""The model confidence set (Hansen, Lunde and Nason, 2011)."""

import numpy as np
from scipy.special import ndtri, stdtrit

from covmodels.arrays import Array

_SIZE = 0.1


def confidence_set_p_values(losses: Array, block_size: int = 10, replications: int = 1000) -> Array:
    """From T x M losses, each model's p-value: the 90% set holds the models above 0.1.

    The bootstrap is seeded. Fewer than two blocks of data exclude nothing.
    """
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
    return _eliminated(distinct, block_size, replications)[twin_of.ravel()]


def _eliminated(losses: np.ndarray, block_size: int, replications: int) -> Array:
    """By the largest t statistic, with a circular block bootstrap. arch gives the same, but costs a night a second."""
    n_dates, n_models = losses.shape
    means, p_values, left = losses.mean(axis=0), np.ones(n_models), np.arange(n_models)
    starts = np.random.default_rng(0).integers(n_dates, size=(replications, -(-n_dates // block_size)))
    drawn = (starts[:, :, None] + np.arange(block_size)).reshape(replications, -1)[:, :n_dates] % n_dates
    cells = (drawn + n_dates * np.arange(replications)[:, None]).ravel()
    errors = np.bincount(cells, minlength=drawn.size).reshape(drawn.shape) @ (losses - means) / n_dates
    highest = 0.0
    while len(left) > 1:
        own = errors[:, left] - errors[:, left].mean(axis=1, keepdims=True)
        deviations = np.maximum(np.sqrt(np.mean(own**2, axis=0)), np.finfo(float).eps)
        statistics = (means[left] - means[left].mean()) / deviations
        worst = statistics.argmax()
        highest = p_values[left[worst]] = max(highest, np.mean((own / deviations).max(axis=1) > statistics[worst]))
        left = np.delete(left, worst)
    return p_values


def _discount(share: float, n_models: int) -> float:
    """What the mean losses are multiplied by when a block is `share` of the sample.

    The bootstrap takes its variances for exact, but from few blocks they are too low and noisy. This factor turns its
    normal critical value into that of Student's t.
    """
    tail = _SIZE / n_models
    return float(np.sqrt(1 - share) * ndtri(tail) / stdtrit(1.5 / share, tail))
