"""Criteria for single elements of the matrix (Lam, section 5; Harris and Nguyen, section 3)."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from covmodels.arrays import Array
from covmodels.evaluation.inference import diebold_mariano


def upper_triangle(matrices: Array) -> Array:
    """The N (N + 1) / 2 distinct elements of each matrix, row by row."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns]


def rmse(forecast: Array, realised: Array) -> Array:
    return np.sqrt(np.mean((forecast - realised) ** 2, axis=0))


def mae(forecast: Array, realised: Array) -> Array:
    return np.mean(np.abs(forecast - realised), axis=0)


def hmse(forecast: Array, realised: Array) -> Array:
    """The mean of (realised / forecast - 1)^2. It is huge for a covariance whose forecast passes near zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.mean((realised / forecast - 1) ** 2, axis=0)


def rmse_ranks(forecasts: Array, realised: Array) -> Array:
    """From T x M x E forecasts and T x E outcomes, each model's rank on each element. 1 is best."""
    return ranks_of(rmse(forecasts, realised[:, None]))


def diebold_mariano_wins(forecasts: Array, realised: Array, overlap: int = 1, level: float = 0.05) -> Array:
    """M x M x E: 1 where the row's model has a significantly lower squared error than the column's. Sum to count."""
    squares = (forecasts - realised[:, None]) ** 2
    verdicts = [diebold_mariano(squares[:, [model]], squares, overlap) for model in range(squares.shape[1])]
    return np.array([(verdict.statistic < 0) & (verdict.p_value < level) for verdict in verdicts], dtype=float)


def by_class_pair(values: Array, classes: Sequence[str]) -> dict[tuple[str, str], Array]:
    """The mean of ... x E `values`, ordered as by `upper_triangle`, within each pair of the N assets' classes."""
    elements: dict[tuple[str, str], list[int]] = {}
    for element, pair in enumerate(combinations_with_replacement(classes, 2)):
        elements.setdefault((min(pair), max(pair)), []).append(element)
    return {pair: values[..., chosen].mean(axis=-1) for pair, chosen in sorted(elements.items())}


def direction_hits(forecast: Array, realised: Array, last_known: Array) -> Array:
    """How often the forecast lies on the outcome's side of `last_known`, the value realised up to its origin."""
    return sign_hits(forecast - last_known, realised - last_known)


def sign_hits(forecast: Array, realised: Array) -> Array:
    return np.mean(np.where(np.isnan(forecast + realised), np.nan, np.sign(forecast) == np.sign(realised)), axis=0)


def ranks_of(losses: Array) -> Array:
    """Down the first axis, from 1 for the lowest. Ties share the better rank."""
    return 1 + np.sum(losses[:, None] > losses[None], axis=1)
