"""Quadratic programmes over weights that are not negative and sum to one."""

import daqp
import numpy as np

from covmodels.arrays import Array

_EQUALITY = 5


def minimise_on_simplex(
    quadratic: Array, linear: Array, sizes: Array | None = None, at_most_one: Array | None = None
) -> Array:
    """The x >= 0 with sizes @ x = 1 and at_most_one @ x <= 1 that minimises x' quadratic x / 2 - linear' x."""
    n = len(linear)
    sizes = np.ones(n) if sizes is None else sizes
    # One huge diagonal element would make the solver take the rest for zero.
    units = 1 / np.sqrt(np.maximum(quadratic.diagonal(), 1.0))
    quadratic, linear, sizes = quadratic * np.outer(units, units), linear * units, sizes * units
    limits = np.empty((0, n)) if at_most_one is None else at_most_one * units
    kinds = np.concatenate([np.zeros(n), [_EQUALITY], np.zeros(len(limits))]).astype(np.intc)
    upper = np.append(np.full(n, 1e30), np.ones(1 + len(limits)))
    lower = np.concatenate([np.zeros(n), [1.0], np.full(len(limits), -1e30)])
    solution, _, flag, _ = daqp.solve(
        np.ascontiguousarray(quadratic), -linear, np.vstack([sizes, limits]), upper, lower, kinds, primal_tol=1e-10
    )
    if flag < 1 or not np.isfinite(solution).all():
        raise ArithmeticError(f"the solver found no weights (daqp flag {flag})")
    weights = np.where(solution > 1e-12, solution, 0.0)
    return units * weights / (sizes @ weights)
