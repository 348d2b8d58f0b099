"""GARCH(1,1) (Bollerslev, 1986)."""

from typing import Any, ClassVar

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel
from covmodels.optimiser import Region
from covmodels.volatility.errors import ErrorLaw
from covmodels.volatility.process import (
    MAX_PERSISTENCE,
    Process,
    Recursion,
    filled_by,
    starting_variance,
)


class Garch(Process):
    """h[t] = omega + alpha e[t-1]^2 + beta h[t-1]"""

    name = "garch"
    parameter_names: ClassVar[tuple[str, ...]] = ("omega", "alpha[1]", "beta[1]")
    region = Region.of([(1e-8, 10), (0, 1), (0, 1)], ([0, 1, 1], MAX_PERSISTENCE))
    starts = np.array([[0.02, 0.05, 0.93], [0.3, 0.2, 0.5], [0.002, 0.01, 0.988], [0.8, 0.1, 0.1]])
    n_climbs = 2
    arch_arguments: ClassVar[dict[str, Any]] = {"vol": "GARCH"}

    def recursion(self, residuals: Array, presample: float | None) -> Recursion:
        lagged_squares = np.concatenate(([starting_variance(residuals, presample)], residuals**2))
        return filled_by(_recursion, 3, len(residuals), lagged_squares)

    def forecast(
        self, parameters: Array, residuals: Array, presample: float | None, law: ErrorLaw, horizon: int
    ) -> Array:
        return self.through(parameters, residuals, presample, law, horizon)[len(residuals) :]

    def through(
        self, parameters: Array, residuals: Array, presample: float | None, law: ErrorLaw, horizon: int
    ) -> Array:
        variances = np.empty(len(residuals) + horizon)
        _through(parameters, np.ascontiguousarray(residuals), starting_variance(residuals, presample), variances)
        return variances


@kernel
def _through(parameters: Array, residuals: Array, presample: float, variances: Array) -> None:
    """For GJR too, whose gamma stands before beta."""
    omega, alpha, gamma, beta = parameters[0], parameters[1], parameters[2] * (len(parameters) == 4), parameters[-1]
    persistence, n = alpha + gamma / 2 + beta, len(residuals)
    for t in range(n):
        variances[t + 1] = omega + (alpha + gamma * (residuals[t] < 0)) * residuals[t] ** 2
    variance = variances[0] = omega + persistence * presample
    for t in range(1, len(variances)):
        variance = variances[t] = variances[t] + beta * variance if t <= n else omega + persistence * variance


@kernel
def _recursion(parameters: Array, variances: Array, derivatives: Array, lagged_squares: Array) -> None:
    omega, alpha, beta = parameters[0], parameters[1], parameters[2]
    n = len(lagged_squares)
    # A pass of its own, or the compiler reorders this sum into the chain on which each period waits.
    for t in range(n):
        variances[t] = omega + alpha * lagged_squares[t]
    variance = lagged_squares[0]
    by_omega = by_alpha = by_beta = 0.0
    for t in range(n):
        by_omega = 1.0 + beta * by_omega
        by_alpha = lagged_squares[t] + beta * by_alpha
        by_beta = variance + beta * by_beta
        variance = variances[t] + beta * variance
        variances[t] = variance
        derivatives[0, t], derivatives[1, t], derivatives[2, t] = by_omega, by_alpha, by_beta
