"""The risk that a young stock has not shown yet. A cash shell barely moves until the day that it merges."""

import numpy as np
from scipy.optimize import minimize_scalar

from covmodels.arrays import Array
from covmodels.protocol import Window
from covmodels.volatility.averages import averaged

_HALF_LIFE, _FEWEST_PERIODS, _FEWEST_OUTCOMES = 40, 60, 1000
_LARGEST = 1000
"""A square counts for at most this many times the median series' variance."""


def unseen_variances(window: Window) -> Array:
    """Only a whole market has young stocks enough to learn them from, and only there are ages given."""
    ages = window.ages
    return np.zeros(window.n_assets) if ages is None else window.shared("unseen", lambda: _fitted(window.returns, ages))


def _fitted(returns: Array, ages: Array) -> Array:
    """For each series, f (1 - age / T) a period, with the f that would best have mended the window's young stocks.

    That is by QLIKE, added to an exponential average of their own squares. Where none was ever surprised, f is slight.
    """
    n_periods, is_young = len(returns), ages < len(returns) - _FEWEST_PERIODS
    ages_then = ages[is_young] - np.arange(n_periods - 1, -1, -1)[:, None]
    is_outcome = ages_then[:-1] >= _FEWEST_PERIODS
    if is_outcome.sum() < _FEWEST_OUTCOMES:
        return np.zeros(len(ages))
    usual = np.median(np.einsum("ti,ti->i", returns, returns)) / n_periods
    squares = np.minimum(returns[:, is_young] ** 2 / usual, _LARGEST)
    # What is filled in before a listing has the size of all that came after it.
    sums, masses = (averaged(own * (ages_then > 0), _HALF_LIFE)[:-1][is_outcome] for own in (squares, np.ones(1)))
    expected, seen = sums / masses, squares[1:][is_outcome]
    shares = 1 - ages_then[:-1][is_outcome] / n_periods

    def loss(log_size: float) -> float:
        variances = expected + np.exp(log_size) * shares
        return float(np.mean(np.log(variances) + seen / variances))

    best = minimize_scalar(loss, bounds=(-14, 1), options={"xatol": 0.01})
    return usual * np.exp(best.x) * np.maximum(1 - ages / n_periods, 0)
