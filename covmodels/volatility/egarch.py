"""EGARCH(1,1) (Nelson, 1991), as arch writes it."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy.special import log_ndtr

from covmodels.arrays import Array
from covmodels.compiled import kernel
from covmodels.optimiser import Region
from covmodels.volatility.errors import ErrorLaw
from covmodels.volatility.process import (
    MAX_PERSISTENCE,
    Process,
    Recursion,
    filled_by,
    reverting_path,
    starting_variance,
)

_MEAN_ABSOLUTE = math.sqrt(2 / math.pi)


class Egarch(Process):
    """ln h[t] = omega + alpha (|z[t-1]| - sqrt(2 / pi)) + gamma z[t-1] + beta ln h[t-1],  z = e / sqrt(h)

    The forecast is the exact expectation under normal errors. Under t errors none exists, so the normal one is
    used, shifted by the t's mean of |z|.
    """

    name = "egarch"
    parameter_names = ("omega", "alpha[1]", "gamma[1]", "beta[1]")
    region = Region.of([(-10, 10), (-5, 5), (-5, 5), (0, MAX_PERSISTENCE)])
    starts = np.array([[0, 0.1, -0.05, 0.97], [0, 0.3, 0, 0.7], [0, 0.03, -0.03, 0.995], [0, 0.1, 0, 0.1]])
    n_climbs = 2
    arch_arguments: ClassVar[dict[str, Any]] = {"vol": "EGARCH", "o": 1}

    def recursion(self, residuals: Array, presample: float | None) -> Recursion:
        log_start = math.log(max(starting_variance(residuals, presample), 1e-300))
        return filled_by(_recursion, 4, len(residuals), residuals, log_start)

    def forecast(
        self, parameters: Array, residuals: Array, presample: float | None, law: ErrorLaw, horizon: int
    ) -> Array:
        omega, alpha, gamma, beta = parameters
        variances, _ = self.recursion(residuals, presample)(parameters)
        drift = omega + alpha * (law.absolute_moment(1) - _MEAN_ABSOLUTE)
        decay = beta ** np.arange(horizon - 1)
        rise, fall = decay * (alpha + gamma), decay * (alpha - gamma)
        log_moments = np.logaddexp(rise**2 / 2 + log_ndtr(rise), fall**2 / 2 + log_ndtr(fall))
        convexity = np.append(0, np.cumsum(log_moments - decay * alpha * _MEAN_ABSOLUTE))
        return np.exp(np.minimum(reverting_path(math.log(variances[-1]), drift, beta, horizon) + convexity, 300))

    def rescaled(self, parameters: Array, scale: float) -> Array:
        rescaled = parameters.copy()
        rescaled[0] += (1 - parameters[3]) * 2 * math.log(scale)
        return rescaled


@kernel
def _recursion(parameters: Array, variances: Array, derivatives: Array, residuals: Array, log_start: float) -> None:
    omega, alpha, gamma, beta = parameters[0], parameters[1], parameters[2], parameters[3]
    n = len(residuals)
    log_variance = omega + beta * log_start
    by_omega, by_alpha, by_gamma, by_beta = 1.0, 0.0, 0.0, log_start
    inverse_deviation = np.exp(-0.5 * log_variance)
    for t in range(n + 1):
        variance = 1.0 / (inverse_deviation * inverse_deviation)
        variances[t] = variance
        derivatives[0, t], derivatives[1, t] = variance * by_omega, variance * by_alpha
        derivatives[2, t], derivatives[3, t] = variance * by_gamma, variance * by_beta
        residual = residuals[min(t, n - 1)]
        news = (alpha * abs(residual) + gamma * residual) * inverse_deviation
        carry = beta - 0.5 * news
        by_omega = 1.0 + carry * by_omega
        by_alpha = abs(residual) * inverse_deviation - _MEAN_ABSOLUTE + carry * by_alpha
        by_gamma = residual * inverse_deviation + carry * by_gamma
        by_beta = log_variance + carry * by_beta
        change = (omega - alpha * _MEAN_ABSOLUTE + (beta - 1.0) * log_variance) + news
        log_variance += change
        # Waiting for exp took most of the time. For a small change, its series is as exact and much quicker.
        if abs(change) < 0.3:
            x = -0.5 * change
            x2 = x * x
            low = (1.0 + x) + x2 * (1 / 2 + x / 6)
            middle = (1 / 24 + x / 120) + x2 * (1 / 720 + x / 5040)
            high = (1 / 40320 + x / 362880) + x2 / 3628800
            inverse_deviation *= low + (x2 * x2) * (middle + (x2 * x2) * high)
        else:
            inverse_deviation = np.exp(-0.5 * log_variance)
