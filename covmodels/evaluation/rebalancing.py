"""What a rebalanced portfolio earns, before and after costs (Hlouskova, Schmidheiny and Wagner, section III)."""

from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array


class Performance(NamedTuple):
    """By holding period. Returns are simple, and turnover counts purchases and sales."""

    gross: Array
    turnover: Array
    costs: Array
    net: Array
    sharpe_ratio: float
    """Mean net excess return over its standard deviation, not annualised."""


def rebalanced(weights: Array, returns: Array, cost: float = 0.003, risk_free: Array | float = 0.0) -> Performance:
    """Hold row t of `weights` through row t of the simple `returns`. The first purchase is free."""
    gross = np.sum(weights * returns, axis=1)
    drifted = weights * (1 + returns) / (1 + gross)[:, None]
    turnover = np.append(0.0, np.abs(weights[1:] - drifted[:-1]).sum(axis=1))
    net = (1 - cost * turnover) * (1 + gross) - 1
    excess = net - risk_free
    return Performance(gross, turnover, gross - net, net, float(excess.mean() / excess.std(ddof=1)))
