"""Exponential averages of many series at once."""

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel

_FIRST = 20


def averaged(rows: Array, half_life: float) -> Array:
    """Row t averages the rows up to and including t."""
    return _averaged(np.ascontiguousarray(rows, dtype=np.float64), 0.5 ** (1 / half_life))


def known_before(estimates: Array) -> Array:
    """Each row's estimate from the row before. The first few rows have too little past, and borrow a later one."""
    first = min(_FIRST, len(estimates) - 1)
    return np.vstack([np.repeat(estimates[first : first + 1], first + 1, axis=0), estimates[first:-1]])


@kernel
def _averaged(rows: Array, decay: float) -> Array:
    result, sums, mass = np.empty_like(rows), np.zeros(rows.shape[1]), 0.0
    for t in range(rows.shape[0]):
        mass = decay * mass + 1
        for i in range(rows.shape[1]):
            sums[i] = decay * sums[i] + rows[t, i]
            result[t, i] = sums[i] / mass
    return result
