"""GJR-GARCH(1,1) (Glosten, Jagannathan and Runkle, 1993)."""

from typing import Any, ClassVar

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel
from covmodels.optimiser import Region
from covmodels.volatility.garch import Garch
from covmodels.volatility.process import (
    MAX_PERSISTENCE,
    Recursion,
    filled_by,
    starting_variance,
)


class Gjr(Garch):
    """h[t] = omega + (alpha + gamma [e[t-1] < 0]) e[t-1]^2 + beta h[t-1]"""

    name = "gjr"
    parameter_names = ("omega", "alpha[1]", "gamma[1]", "beta[1]")
    region = Region.of([(1e-8, 10), (0, 1), (-1, 2), (0, 1)], ([0, 1, 0.5, 1], MAX_PERSISTENCE), ([0, -1, -1, 0], 0))
    starts = np.array(
        [[0.02, 0.02, 0.06, 0.93], [0.3, 0.15, 0.1, 0.5], [0.002, 0.005, 0.01, 0.988], [0.8, 0.1, 0, 0.1]]
    )
    n_climbs = 2
    arch_arguments: ClassVar[dict[str, Any]] = {"vol": "GARCH", "o": 1}

    def recursion(self, residuals: Array, presample: float | None) -> Recursion:
        start = starting_variance(residuals, presample)
        squares = np.append(start, residuals**2)
        falls = np.append(start / 2, np.minimum(residuals, 0) ** 2)
        return filled_by(_recursion, 4, len(residuals), squares, falls)


@kernel
def _recursion(
    parameters: Array, variances: Array, derivatives: Array, lagged_squares: Array, lagged_falls: Array
) -> None:
    omega, alpha, gamma, beta = parameters[0], parameters[1], parameters[2], parameters[3]
    n = len(lagged_squares)
    variance = lagged_squares[0]
    by_omega = by_alpha = by_gamma = by_beta = 0.0
    for t in range(n):
        by_omega = 1.0 + beta * by_omega
        by_alpha = lagged_squares[t] + beta * by_alpha
        by_gamma = lagged_falls[t] + beta * by_gamma
        by_beta = variance + beta * by_beta
        variance = (omega + alpha * lagged_squares[t] + gamma * lagged_falls[t]) + beta * variance
        variances[t] = variance
        derivatives[0, t], derivatives[1, t], derivatives[2, t], derivatives[3, t] = (
            by_omega,
            by_alpha,
            by_gamma,
            by_beta,
        )
