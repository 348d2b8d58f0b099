"""Linear recursions through time, by LAPACK. scipy.signal has them too, but takes most of a second to import."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dtbtrs

from covmodels.arrays import Array


def autoregressed(shocks: Array, coefficients: Sequence[float] | Array) -> Array:
    """y[t] = shocks[t] + coefficients[0] y[t-1] + coefficients[1] y[t-2] + ..., down the rows and from zeros."""
    if not shocks.size:
        return np.zeros(shocks.shape)
    bands = np.tile([1.0, *np.negative(coefficients)], (len(shocks), 1)).T
    return dtbtrs(bands, shocks.reshape(len(shocks), -1), uplo="L", diag="U")[0].reshape(shocks.shape)


def smoothed(values: Array, decay: float, start: Array) -> Array:
    """The exponential average after each row, which stood at `start` before the first."""
    shocks = (1 - decay) * values
    shocks[0] += decay * start
    return autoregressed(shocks, [decay])
