"""Tests of a record of value at risk and expected shortfall. Its outcomes must not overlap."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, chdtrc, stdtr, xlogy

from covmodels.arrays import Array, Mask

_BASEL_OUTCOMES, _YELLOW, _RED = 250, 0.95, 0.9999
_FEWEST_BREACHES = 3


class Backtest(NamedTuple):
    n_dates: int
    n_breaches: int
    breach_rate: float
    kupiec_p_value: float
    independence_p_value: float
    christoffersen_p_value: float
    traffic_light: str
    shortfall_ratio: float | None
    shortfall_p_value: float | None


def backtest(losses: Array, value_at_risk: Array, expected_shortfall: Array, level: float) -> Backtest:
    """The oldest outcome first."""
    breaches = losses > value_at_risk
    count, n = int(breaches.sum()), len(breaches)
    coverage = 2 * (_at_best(count, n) - count * math.log(1 - level) - (n - count) * math.log(level))
    coverage, clustering = max(coverage, 0), max(_clustering(breaches), 0)
    kupiec, independence, both = chdtrc([1, 1, 2], [coverage, clustering, coverage + clustering]).tolist()
    light = traffic_light(breaches[-_BASEL_OUTCOMES:], level)
    ratio, p_value = _shortfall(losses[breaches] / np.maximum(expected_shortfall[breaches], 1e-12))
    return Backtest(n, count, count / n, kupiec, independence, both, light, ratio, p_value)


def traffic_light(breaches: Mask, level: float) -> str:
    """Basel's zones, by the chance of so many breaches or fewer. A short record without one is green."""
    chance = bdtr(int(breaches.sum()), len(breaches), 1 - level)
    return "green" if chance < _YELLOW or not breaches.any() else "yellow" if chance < _RED else "red"


def _at_best(count: int, n: int) -> float:
    """The log likelihood of so many breaches, at their own rate."""
    return float(xlogy(count, count / n) + xlogy(n - count, 1 - count / n)) if n else 0.0


def _clustering(breaches: Mask) -> float:
    """Christoffersen's likelihood ratio: does a breach make the next more likely?"""
    after, other, whole = breaches[1:][breaches[:-1]], breaches[1:][~breaches[:-1]], breaches[1:]
    apart, together = (sum(_at_best(int(own.sum()), len(own)) for own in parts) for parts in ((after, other), (whole,)))
    return 2 * (apart - together)


def _shortfall(ratios: Array) -> tuple[float | None, float | None]:
    """The mean breach over its expected shortfall, and a one-sided t test that it is no more than one."""
    if len(ratios) < _FEWEST_BREACHES:
        return float(ratios.mean()) if len(ratios) else None, None
    statistic = (ratios.mean() - 1) / (np.std(ratios, ddof=1) / math.sqrt(len(ratios)) + 1e-300)
    return float(ratios.mean()), float(stdtr(len(ratios) - 1, -statistic))
