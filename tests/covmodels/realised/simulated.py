"""Ticks and realised matrices whose truth is known."""

import numpy as np
from scipy.signal import lfilter

from covmodels.realised.filters import Ticks

DAY = 23400
TRUTH = 1e-4 * np.array([[1.0, 0.9, -0.3], [0.9, 2.25, 0.0], [-0.3, 0.0, 0.64]])


def ticks_of(rng, seconds_apart=1, noise=0.0):
    """One day of three assets that trade at random seconds of one Brownian motion."""
    logs = np.cumsum(rng.standard_normal((DAY + 1, 3)) @ np.linalg.cholesky(TRUTH / DAY).T, axis=0)
    assets = []
    for path in logs.T:
        times = np.flatnonzero(rng.random(DAY + 1) * seconds_apart < 1)
        assets.append(Ticks(times.astype(float), 100 * np.exp(path[times] + noise * rng.standard_normal(len(times)))))
    return assets


def realised_days(seed, n_days=300, n_assets=4, n_intervals=40):
    """Returns and realised covariances of a market model with persistent volatility."""
    rng = np.random.default_rng(seed)
    logs = lfilter([0.15], [1, -0.93], rng.standard_normal((n_days, n_assets + 1)), axis=0)
    parts = np.exp(logs)[:, None] * rng.standard_normal((n_days, n_intervals, n_assets + 1)) * 1e-3
    intraday = parts[..., 1:] + parts[..., :1] * np.linspace(0.6, 1.4, n_assets)
    return intraday.sum(axis=1), intraday.transpose(0, 2, 1) @ intraday


def gap(matrix, truth):
    """The largest error, in units of the two assets' true deviations."""
    return np.abs((matrix - truth) / np.sqrt(np.outer(truth.diagonal(), truth.diagonal()))).max()
