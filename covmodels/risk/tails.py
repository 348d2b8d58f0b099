"""Value at risk and expected shortfall, by filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper).

The portfolio's past returns give the shape of the distribution, and the forecast volatility gives its size.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from covmodels.arrays import Array
from covmodels.recursions import smoothed

LEVELS = (0.95, 0.975, 0.99)
_DECAY, _PERSISTENCE = 0.94, 0.985
_PRIOR_DEGREES, _PRIOR_OUTCOMES = 5, 100
_FIRST = 20
_STEPS = 50
# For each level: the quantile itself, and then the midpoints of equal slices of the tail beyond it.
_PROBABILITIES = np.outer(1 - np.array(LEVELS), np.append(1, (np.arange(_STEPS) + 0.5) / _STEPS))
_PRIOR = stdtrit(_PRIOR_DEGREES, _PROBABILITIES) * np.sqrt(1 - 2 / _PRIOR_DEGREES)


class Tails(NamedTuple):
    """By level and portfolio, as positive shares of the portfolio's value."""

    value_at_risk: Array
    expected_shortfall: Array


def tails(returns: Array, weights: Array, deviations: Array, horizon: int) -> Tails:
    """From T x N log returns, and each portfolio's forecast deviation over the horizon."""
    outcomes = filtered(returns @ weights, horizon)
    # A long horizon has few outcomes that do not overlap, so it leans on Student's t.
    trust = len(outcomes) / (len(outcomes) + _PRIOR_OUTCOMES * horizon)
    own = _quantiles(outcomes) if len(outcomes) else 0.0
    moves = (trust * own + (1 - trust) * _PRIOR[..., None]) * deviations
    losses = np.maximum(-_as_simple(moves, weights), 0)
    return Tails(losses[:, 0], losses[:, 1:].mean(axis=1))


def filtered(returns: Array, horizon: int) -> Array:
    """Each span's return over the volatility that was expected at its start, scaled to a mean square of one."""
    if len(returns) < _FIRST + 2 * horizon:
        return returns[:0]
    centred = returns - returns.mean(axis=0)
    squares, totals = centred**2, np.cumsum(centred, axis=0)
    recent = smoothed(squares, _DECAY, squares[:_FIRST].mean(axis=0))
    lasting = np.mean(_PERSISTENCE ** np.arange(1, horizon + 1))
    expected = (lasting * recent + (1 - lasting) * squares.mean(axis=0))[_FIRST - 1 : -horizon]
    outcomes = (totals[horizon:] - totals[:-horizon])[_FIRST - 1 :] / np.sqrt(expected + 1e-300)
    return outcomes / np.sqrt(np.mean(outcomes**2, axis=0) + 1e-300)


def _quantiles(outcomes: Array) -> Array:
    """The k-th worst of n is passed by a new outcome with probability k / (n + 1)."""
    ordered = np.sort(outcomes, axis=0)
    places = np.maximum(_PROBABILITIES * (len(ordered) + 1) - 1, 0)
    below, share = places.astype(int), (places % 1)[..., None]
    return (1 - share) * ordered[below] + share * ordered[below + 1]


def _as_simple(moves: Array, weights: Array) -> Array:
    """From weighted log returns. Longs can lose at most their value, shorts more, and in a neutral book it cancels."""
    curvature = weights.sum(axis=0) / (np.abs(weights).sum(axis=0) ** 2 + 1e-300)
    curvature = np.where(np.abs(curvature) < 1e-9, 1e-9, curvature)
    return np.expm1(curvature * moves) / curvature
