"""Telling one series' jump from an ordinary move, and from a day on which all move."""

import numpy as np

from covmodels.arrays import Array
from covmodels.volatility.averages import averaged, known_before

ORDINARY, LARGEST = 3.0, 10.0
"""In usual deviations. What lies between them is a jump, and what lies beyond is ignored."""
_HALF_LIFE = 40
_MEDIAN_SQUARE = 0.45


def usual_variances(returns: Array) -> tuple[Array, Array]:
    """For each period and series, raised where most series moved more than usual; and each series' floor."""
    squares = returns**2
    means = squares.mean(axis=0)
    floor = 1e-3 * np.minimum(means, 10 * np.median(squares, axis=0) + 1e-2 * means) + 1e-300
    usual = known_before(averaged(squares, _HALF_LIFE)) + floor
    # A second pass keeps one huge return from hiding the jumps that follow it.
    usual = known_before(averaged(np.minimum(squares, LARGEST**2 * usual), _HALF_LIFE)) + floor
    if (n_series := returns.shape[1]) > 1:
        middle = np.partition(squares / usual, (n_series - 1) // 2, axis=1)[:, (n_series - 1) // 2, None]
        usual *= np.maximum(middle / _MEDIAN_SQUARE, 1)
    return usual, floor


def without_jumps(returns: Array) -> Array:
    reach = ORDINARY * np.sqrt(usual_variances(returns)[0])
    return np.clip(returns, -reach, reach)
