"""Power GARCH(1,1) with an estimated power (Ding, Granger and Engle, 1993); arch calls it APARCH."""

import math
from typing import Any, ClassVar

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel
from covmodels.optimiser import Region
from covmodels.volatility.errors import ErrorLaw
from covmodels.volatility.process import Process, Recursion, reverting_path, starting_variance


class Pgarch(Process):
    """s[t] = omega + alpha (|e[t-1]| - gamma e[t-1])^delta + beta s[t-1],  h = s^(2 / delta)

    The forecast follows the first two moments of s exactly, and takes h from a lognormal law with those moments.
    That is exact at delta = 1 and delta = 2.
    """

    name = "pgarch"
    parameter_names = ("omega", "alpha[1]", "gamma[1]", "beta[1]", "delta")
    region = Region.of([(1e-8, 10), (0, 1), (-0.9997, 0.9997), (0, 1), (0.05, 4)], ([0, 1, 0, 1, 0], 1))
    starts = np.array(
        [
            [0.03, 0.07, 0.4, 0.91, 1.2],
            [0.2, 0.15, 0.1, 0.67, 1.8],
            [0.03, 0.05, 0.6, 0.93, 0.5],
            [0.01, 0.02, 0, 0.97, 2],
        ]
    )
    n_climbs = 3
    arch_arguments: ClassVar[dict[str, Any]] = {"vol": "APARCH", "o": 1}

    def recursion(self, residuals: Array, presample: float | None) -> Recursion:
        log_sizes = np.log(np.maximum(np.abs(residuals), 1e-300))
        moved = (residuals != 0).astype(float)
        log_start = 0.5 * math.log(max(starting_variance(residuals, presample), 1e-300))

        def variances_at(parameters: Array) -> tuple[Array, Array]:
            delta = parameters[4]
            powers = np.exp(np.maximum(delta * log_sizes, -600)) * moved
            levels, derivatives = _recursion(parameters, residuals, log_sizes, powers, log_start, presample is None)
            log_levels = np.log(levels)
            variances = np.exp(np.minimum(2 / delta * log_levels, 600))
            _chain_to_variances(derivatives, levels, log_levels, variances, delta)
            return variances, derivatives

        return variances_at

    def forecast(
        self, parameters: Array, residuals: Array, presample: float | None, law: ErrorLaw, horizon: int
    ) -> Array:
        omega, alpha, gamma, beta, delta = parameters
        variances, _ = self.recursion(residuals, presample)(parameters)
        shock, squared_shock = (
            law.absolute_moment(power) * ((1 - gamma) ** power + (1 + gamma) ** power) / 2
            for power in (delta, 2 * delta)
        )
        persistence, spread = alpha * shock + beta, alpha**2 * max(squared_shock - shock**2, 0)
        means = reverting_path(variances[-1] ** (delta / 2), omega, persistence, horizon)
        dispersion = np.zeros(horizon)
        for k in range(1, horizon):
            dispersion[k] = (persistence**2 + spread) * dispersion[k - 1] + spread * means[k - 1] ** 2
        power = 2 / delta
        log_path = power * np.log(means) + power * (power - 1) / 2 * np.log1p(dispersion / means**2)
        return np.exp(np.minimum(log_path, 300))

    def rescaled(self, parameters: Array, scale: float) -> Array:
        rescaled = parameters.copy()
        rescaled[0] *= scale ** parameters[4]
        return rescaled


@kernel
def _recursion(
    parameters: Array, residuals: Array, log_sizes: Array, powers: Array, log_start: float, mean_first_shock: bool
) -> tuple[Array, Array]:
    omega, alpha, gamma, beta, delta = parameters[0], parameters[1], parameters[2], parameters[3], parameters[4]
    n = len(residuals)
    log_rise, log_fall = np.log(1 - gamma), np.log(1 + gamma)
    rise, fall = np.exp(delta * log_rise), np.exp(delta * log_fall)
    rise_slope, fall_slope = -delta / (1 - gamma), delta / (1 + gamma)
    level = np.exp(delta * log_start)
    shocks, by_skew, by_power = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1)
    for t in range(n):
        rose = residuals[t] > 0
        shock = powers[t] * (rise if rose else fall)
        shocks[t + 1] = shock
        by_skew[t + 1] = shock * (rise_slope if rose else fall_slope)
        by_power[t + 1] = shock * (log_sizes[t] + (log_rise if rose else log_fall))
    shocks[0], by_skew[0], by_power[0] = level, 0.0, level * log_start
    if mean_first_shock:
        shocks[0], by_skew[0], by_power[0] = shocks[1:].mean(), by_skew[1:].mean(), by_power[1:].mean()
    levels, derivatives = np.empty(n + 1), np.empty((5, n + 1))
    by_omega, by_alpha, by_gamma, by_beta, by_delta = 0.0, 0.0, 0.0, 0.0, level * log_start
    for t in range(n + 1):
        by_omega = 1.0 + beta * by_omega
        by_alpha = shocks[t] + beta * by_alpha
        by_gamma = alpha * by_skew[t] + beta * by_gamma
        by_beta = level + beta * by_beta
        by_delta = alpha * by_power[t] + beta * by_delta
        level = (omega + alpha * shocks[t]) + beta * level
        levels[t] = level
        derivatives[0, t], derivatives[1, t], derivatives[2, t] = by_omega, by_alpha, by_gamma
        derivatives[3, t], derivatives[4, t] = by_beta, by_delta
    return levels, derivatives


@kernel
def _chain_to_variances(derivatives: Array, levels: Array, log_levels: Array, variances: Array, delta: float) -> None:
    for t in range(len(levels)):
        slope = 2 / delta * variances[t] / levels[t]
        for k in range(5):
            derivatives[k, t] *= slope
        derivatives[4, t] -= 2 / delta**2 * variances[t] * log_levels[t]
