"""FIGARCH(1,d,1) (Baillie, Bollerslev and Mikkelsen, 1996), cut at lag 1000."""

from typing import Any, ClassVar

import numpy as np
from scipy import fft

from covmodels.arrays import Array
from covmodels.compiled import kernel
from covmodels.optimiser import Region
from covmodels.volatility.errors import ErrorLaw
from covmodels.volatility.process import MAX_PERSISTENCE, Process, Recursion, starting_variance

_LAGS = 1000


class Figarch(Process):
    """h[t] = omega / (1 - beta) + sum over i of weight[i] e[t-i]^2

    The weights expand 1 - (1 - phi L)(1 - L)^d / (1 - beta L). The constraints keep all of them non-negative.
    """

    name = "figarch"
    parameter_names = ("omega", "phi", "d", "beta")
    region = Region.of(
        [(1e-8, 10), (0, 0.5), (0, MAX_PERSISTENCE), (0, MAX_PERSISTENCE)], ([0, 2, 1, 0], 1), ([0, -1, -1, 1], 0)
    )
    starts = np.array(
        [[0.06, 0.2, 0.4, 0.45], [0.4, 0.05, 0.15, 0.05], [0.02, 0.45, 0.05, 0.45], [0.02, 0.05, 0.85, 0.82]]
    )
    n_climbs = 3
    arch_arguments: ClassVar[dict[str, Any]] = {"vol": "FIGARCH"}
    min_observations = _LAGS

    def recursion(self, residuals: Array, presample: float | None) -> Recursion:
        n, start = len(residuals), starting_variance(residuals, presample)
        length = fft.next_fast_len(n + _LAGS + 1, real=True)
        # Measured from the start, the squares before the sample are zero and drop out of the convolution.
        spectrum = fft.rfft(np.append(0.0, residuals**2 - start), length)

        def variances_at(parameters: Array) -> tuple[Array, Array]:
            weights = _lag_weights(parameters, length)
            sums = fft.irfft(fft.rfft(weights) * spectrum, length)
            return _with_intercept(parameters, weights, sums, start, n)

        return variances_at

    def forecast(
        self, parameters: Array, residuals: Array, presample: float | None, law: ErrorLaw, horizon: int
    ) -> Array:
        past = np.append(np.full(_LAGS, starting_variance(residuals, presample)), residuals**2)[-_LAGS:]
        oldest_first = _lag_weights(parameters, _LAGS)[0, ::-1].copy()
        return _iterate(parameters[0] / (1 - parameters[3]), oldest_first, np.append(past, np.zeros(horizon)))


@kernel
def _lag_weights(parameters: Array, length: int) -> Array:
    """The weights, then their derivatives by phi, d and beta, padded with zeros."""
    phi, d, beta = parameters[1], parameters[2], parameters[3]
    rows = np.zeros((4, length))
    weight, by_phi, by_d, by_beta = phi - beta + d, 1.0, 1.0, -1.0
    fraction, fraction_by_d = d, 1.0
    for i in range(_LAGS):
        rows[0, i], rows[1, i], rows[2, i], rows[3, i] = weight, by_phi, by_d, by_beta
        inverse = 1.0 / (i + 2)
        ratio = (i + 1 - d) * inverse
        next_by_d = ratio * fraction_by_d - fraction * inverse
        # The tiny term keeps decaying values away from subnormal numbers, which are slow.
        by_beta = beta * by_beta + weight + 1e-100
        by_phi = beta * by_phi - fraction + 1e-100
        by_d = beta * by_d + next_by_d - phi * fraction_by_d
        weight = beta * weight + (ratio - phi) * fraction + 1e-100
        fraction, fraction_by_d = ratio * fraction, next_by_d
    return rows


@kernel
def _with_intercept(parameters: Array, weights: Array, sums: Array, start: float, n: int) -> tuple[Array, Array]:
    omega, memory = parameters[0], 1.0 / (1 - parameters[3])
    offsets = np.zeros(4)
    for k in range(4):
        offsets[k] = start * weights[k, :_LAGS].sum()
    offsets[0] += omega * memory
    offsets[3] += omega * memory**2
    derivatives = np.empty((4, n + 1))
    for k in range(4):
        for t in range(n + 1):
            derivatives[k, t] = sums[k, t] + offsets[k]
    variances = derivatives[0].copy()
    derivatives[0] = memory
    return variances, derivatives


@kernel
def _iterate(intercept: float, oldest_first: Array, squares: Array) -> Array:
    for t in range(_LAGS, len(squares)):
        recent, total = squares[t - _LAGS : t], intercept
        for i in range(_LAGS):
            total += oldest_first[i] * recent[i]
        squares[t] = total
    return squares[_LAGS:]
