"""Component GARCH(1,1) (Engle and Lee, 1999)."""

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel
from covmodels.optimiser import Region
from covmodels.volatility.errors import ErrorLaw
from covmodels.volatility.process import MAX_PERSISTENCE, Process, Recursion, reverting_path, starting_variance


class Cgarch(Process):
    """h[t] = q[t] + alpha (e[t-1]^2 - q[t-1]) + beta (h[t-1] - q[t-1])
    q[t] = omega + rho q[t-1] + phi (e[t-1]^2 - h[t-1])

    alpha + beta <= rho makes q the slower component, and phi <= beta keeps h positive.
    """

    name = "cgarch"
    parameter_names = ("omega", "alpha", "beta", "rho", "phi")
    region = Region.of(
        [(1e-8, 10), (0, 1), (0, 1), (0, MAX_PERSISTENCE), (0, 1)], ([0, 1, 1, -1, 0], 0), ([0, 0, -1, 0, 1], 0)
    )
    starts = np.array([[0.01, 0.08, 0.75, 0.99, 0.02], [0.04, 0.1, 0.2, 0.96, 0.05], [0.002, 0.05, 0.9, 0.998, 0.005]])
    n_climbs = 2
    min_observations = 250

    def recursion(self, residuals: Array, presample: float | None) -> Recursion:
        squares, start = residuals**2, starting_variance(residuals, presample)
        return lambda parameters: _recursion(parameters, squares, start)[:2]

    def forecast(
        self, parameters: Array, residuals: Array, presample: float | None, law: ErrorLaw, horizon: int
    ) -> Array:
        omega, alpha, beta, rho, _ = parameters
        variances, _, trend = _recursion(parameters, residuals**2, starting_variance(residuals, presample))
        passing = reverting_path(variances[-1] - trend, 0, alpha + beta, horizon)
        return reverting_path(trend, omega, rho, horizon) + passing


@kernel
def _recursion(parameters: Array, squares: Array, start: float) -> tuple[Array, Array, float]:
    omega, alpha, beta, rho, phi = parameters[0], parameters[1], parameters[2], parameters[3], parameters[4]
    n = len(squares)
    variances, derivatives = np.empty(n + 1), np.empty((5, n + 1))
    trend, passing, square = start, 0.0, start
    by_trend, by_passing = np.zeros(5), np.zeros(5)
    for t in range(n + 1):
        surprise = square - trend - passing
        for k in range(5):
            by_trend[k], by_passing[k] = (
                (rho - phi) * by_trend[k] - phi * by_passing[k],
                beta * by_passing[k] - alpha * by_trend[k],
            )
        by_trend[0] += 1.0
        by_passing[1] += square - trend
        by_passing[2] += passing
        by_trend[3] += trend
        by_trend[4] += surprise
        trend, passing = omega + rho * trend + phi * surprise, alpha * (square - trend) + beta * passing
        variances[t] = trend + passing
        for k in range(5):
            derivatives[k, t] = by_trend[k] + by_passing[k]
        square = squares[min(t, n - 1)]
    return variances, derivatives, trend
