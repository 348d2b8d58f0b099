"""Whether a portfolio's forecast risk has the right size."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, ndtri, stdtr, xlogy

from covmodels.arrays import Array
from covmodels.evaluation.inference import mean_is_zero


class Calibration(NamedTuple):
    value: float
    p_value: float


def bias_statistic(returns: Array, variances: Array, overlap: int = 1) -> Calibration:
    """The root mean square of return over forecast volatility, and the test that it is 1. Above 1, risk was missed."""
    squares = _standardised(returns, variances) ** 2
    mean, (statistic, _) = squares.mean(), mean_is_zero(squares - 1, overlap)
    # The mean of squares is skewed, so it is tested on a log scale.
    on_log_scale = statistic * mean * math.log(mean) / (mean - 1) if mean not in (0, 1) else statistic
    degrees = len(squares) / (2 * overlap) if len(squares) >= 2 * overlap else math.nan
    return Calibration(math.sqrt(mean), float(2 * stdtr(degrees, -abs(on_log_scale))))


def value_at_risk_coverage(returns: Array, variances: Array, level: float = 0.99, overlap: int = 1) -> Calibration:
    """The share of losses beyond the normal value at risk, and the exact binomial test that it is 1 - level.

    Only every `overlap`-th outcome enters the test, counted from the newest, so that they are independent.
    """
    breaches = _standardised(returns, variances) < ndtri(1 - level)
    apart = breaches[::-overlap]
    return Calibration(float(breaches.mean()), _binomial_test(int(apart.sum()), len(apart), 1 - level))


def _binomial_test(count: int, n_trials: int, chance: float) -> float:
    """The probability of all counts that are no likelier than this one."""
    hits, misses = np.arange(n_trials + 1), np.arange(n_trials, -1, -1)
    logs = xlogy(hits, chance) + xlogy(misses, 1 - chance) - betaln(hits + 1, misses + 1) - math.log(n_trials + 1)
    return min(float(np.exp(logs[logs <= logs[count] + 1e-7]).sum()), 1.0)


def _standardised(returns: Array, variances: Array) -> Array:
    # A NaN would otherwise pass for a day without a breach.
    if not (len(returns) and np.isfinite(returns).all() and np.all(variances > 0)):
        raise ValueError("calibration needs at least one outcome, finite returns and positive variances")
    return returns / np.sqrt(variances)
