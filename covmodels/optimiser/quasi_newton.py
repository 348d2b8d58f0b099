"""Minimising over many free parameters, where an information matrix would cost too much."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from covmodels.arrays import Array
from covmodels.optimiser.maximising import Optimum

_CERTIFIED_GRADIENT = 1e-4
_RESTARTS = 3


def minimise(objective: Callable[[Array], tuple[float, Array]], start: Array, max_iterations: int) -> Optimum:
    """BFGS on a loss per observation and its gradient. The result is certified by the size of that gradient."""

    def guarded(point: Array) -> tuple[float, Array]:
        value, gradient = objective(point)
        # The line search can back away from a large number, but not from NaN.
        return (value, gradient) if np.isfinite(value) and np.isfinite(gradient).all() else (1e10, np.ones(len(point)))

    point = start
    for _ in range(_RESTARTS):
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            result = minimize(
                guarded, point, jac=True, method="BFGS", options={"gtol": 1e-7, "maxiter": max_iterations}
            )
        point, certified = result.x, bool(np.abs(result.jac).max() < _CERTIFIED_GRADIENT)
        if certified or result.nit == max_iterations:
            break
    return Optimum(point, float(result.fun), certified)
