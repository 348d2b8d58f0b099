"""Risk-neutral moments (Bakshi, Kapadia and Madan, 2003) and betas (Chang, Christoffersen, Jacobs and Vainberg)."""

import math

import numpy as np

from covmodels.arrays import Array
from covmodels.implied.black_scholes import forward_price
from covmodels.implied.smile import Smile

_POINTS_A_SIDE = 1001
_SHARES = np.linspace(0, 1, _POINTS_A_SIDE)
_SIMPSON = np.array([1, *[4, 2] * (_POINTS_A_SIDE // 2 - 1), 4, 1]) / (3 * (_POINTS_A_SIDE - 1))
_SLIGHTEST_SKEW = -0.01


def variance_and_skewness(smile: Smile) -> tuple[float, float]:
    """Of the log return to expiry. A flat smile that stands in for a thin chain says nothing of skewness.

    Returns are measured from the forward. That leaves central moments as they are, and the mean is then exact.
    """
    widest = float(smile.deviations(smile.forward * np.exp(np.linspace(-5, 5, 41) * smile.at_the_money)).max())
    reach, first, second, third = 10 * widest + widest**2, 0.0, 0.0, 0.0
    for side in (-1, 1):
        logs = side * reach * _SHARES
        strikes = smile.forward * np.exp(logs)
        prices = forward_price(smile.forward, strikes, smile.deviations(strikes), np.full(len(logs), side > 0))
        weights = np.array([-np.ones(len(logs)), 2 * (1 - logs), 6 * logs - 3 * logs**2])
        parts = reach * (weights * prices / strikes) @ _SIMPSON
        first, second, third = first + parts[0], second + parts[1], third + parts[2]
    variance = second - first**2
    skewness = (third - 3 * first * second + 2 * first**3) / variance**1.5 if variance > 0 else math.nan
    return variance, math.nan if smile.is_thin else skewness


def implied_beta(variance: Array, skewness: Array, market_variance: Array, market_skewness: Array) -> Array:
    """NaN unless both skewnesses are negative, as the market model behind the formula requires."""
    is_sound = (skewness < _SLIGHTEST_SKEW) & (market_skewness < _SLIGHTEST_SKEW)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(is_sound, np.cbrt(skewness / market_skewness) * np.sqrt(variance / market_variance), np.nan)


def interpolated(years: Array, values: Array, wanted: Array, *, accrues: bool = False) -> Array:
    """Linear between the expiries that have a value. Outside them, a value that `accrues` is proportional to time."""
    known = np.argsort(years)
    known = known[~np.isnan(values[known])]
    years, values = years[known], values[known]
    if not len(years):
        return np.full(len(wanted), np.nan)
    return np.interp(wanted, years, values) * (wanted / np.clip(wanted, years[0], years[-1]) if accrues else 1.0)
