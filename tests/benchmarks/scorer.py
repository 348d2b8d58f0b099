"""Scores that owe nothing to the product's own, so that releases and peers are measured alike."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

IN_PERCENT = np.log(1e4)


def scores(forecast, ahead):
    """`ahead` holds the returns of the horizon's days."""
    horizon, n_assets = ahead.shape
    factor = cho_factor(forecast, lower=True)
    solved = cho_solve(factor, np.column_stack([np.ones(n_assets), ahead.T]))
    size = 2 * np.log(factor[0].diagonal()).mean() - np.log(horizon) + IN_PERCENT
    least, days = solved[:, 0] / solved[:, 0].sum(), solved[:, 1:]
    realised = np.sum((ahead @ least) ** 2)
    return {
        "qlike": size + np.sum(days * ahead.T) / n_assets,
        "qlike_of_sum": size + days.sum(axis=1) @ ahead.sum(axis=0) / n_assets,
        "least_variance": realised * 252 / horizon,
        "least_ratio": realised * solved[:, 0].sum(),
        "equal_ratio": np.sum(ahead.mean(axis=1) ** 2) / forecast.mean(),
    }


def turnover(weights):
    """The mean sum of absolute changes from one row to the next."""
    return np.abs(np.diff(weights, axis=0)).sum(axis=1).mean()
