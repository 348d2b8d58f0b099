"""Long-memory EWMA (Zumbach's RiskMetrics 2006 process). It has no parameter to estimate."""

from functools import lru_cache

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel
from covmodels.optimiser import Region
from covmodels.volatility.errors import ErrorLaw
from covmodels.volatility.process import Process, Recursion, starting_variance

_TIME_SCALES = 4 * np.sqrt(2) ** np.arange(15)
DECAYS = np.exp(-1 / _TIME_SCALES)
_WEIGHTS = 1 - np.log(_TIME_SCALES) / np.log(1560)
_WEIGHTS /= _WEIGHTS.sum()


@lru_cache(maxsize=32)
def component_weights(horizon: int) -> Array:
    """Row j holds the weight of each component in the variance j + 1 periods ahead."""
    transition = np.diag(DECAYS) + np.outer(1 - DECAYS, _WEIGHTS)
    rows = np.empty((horizon, len(_WEIGHTS)))
    rows[0] = _WEIGHTS
    for j in range(1, horizon):
        rows[j] = rows[j - 1] @ transition
    return rows


class LongMemoryEwma(Process):
    """h[t] = sum over k of w[k] c[k, t],  c[k, t] = mu[k] c[k, t-1] + (1 - mu[k]) e[t-1]^2

    The starting variance counts as one observation, and each component is divided by the weight it has gathered,
    so the slow components do not remember the start for years.
    """

    name = "lm_ewma"
    parameter_names = ()
    region = Region.of([])
    starts = np.empty((1, 0))
    min_observations = 20

    def recursion(self, residuals: Array, presample: float | None) -> Recursion:
        variances, _ = _recursion(residuals**2, starting_variance(residuals, presample), DECAYS, _WEIGHTS)
        return lambda parameters: (variances, np.empty((0, len(variances))))

    def forecast(
        self, parameters: Array, residuals: Array, presample: float | None, law: ErrorLaw, horizon: int
    ) -> Array:
        _, components = _recursion(residuals**2, starting_variance(residuals, presample), DECAYS, _WEIGHTS)
        return component_weights(horizon) @ components


@kernel
def _recursion(squares: Array, start: float, decays: Array, weights: Array) -> tuple[Array, Array]:
    sums, masses = np.full(len(decays), start), np.ones(len(decays))
    variances = np.empty(len(squares) + 1)
    variances[0] = start
    for t in range(len(squares)):
        variance = 0.0
        for k in range(len(decays)):
            sums[k] = decays[k] * sums[k] + squares[t]
            masses[k] = decays[k] * masses[k] + 1.0
            variance += weights[k] * sums[k] / masses[k]
        variances[t + 1] = variance
    return variances, sums / masses
