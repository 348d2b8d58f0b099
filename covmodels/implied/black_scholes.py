"""European option prices on a forward, before discounting, and their inverse."""

import numpy as np
from scipy.special import ndtr

from covmodels.arrays import Array, Mask


def d1(forward: float, strikes: Array, deviations: Array | float) -> Array:
    """`deviations` is the volatility times the root of the time to expiry."""
    return np.log(forward / strikes) / deviations + deviations / 2


def forward_price(forward: float, strikes: Array, deviations: Array, is_call: Mask) -> Array:
    side, upper = np.where(is_call, 1.0, -1.0), d1(forward, strikes, deviations)
    return side * (forward * ndtr(side * upper) - strikes * ndtr(side * (upper - deviations)))


def implied_deviations(forward: float, strikes: Array, prices: Array, is_call: Mask) -> Array:
    """By bisection on a log scale. NaN where no volatility gives the price."""
    low, high = np.full(len(strikes), 1e-5), np.full(len(strikes), 10.0)
    for _ in range(40):
        middle = np.sqrt(low * high)
        is_cheap = forward_price(forward, strikes, middle, is_call) < prices
        low, high = np.where(is_cheap, middle, low), np.where(is_cheap, high, middle)
    return np.where((low > 1e-5) & (high < 10.0), low, np.nan)
