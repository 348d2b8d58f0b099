"""The one maximiser of likelihoods under linear constraints.

Far from the optimum it takes scoring steps; close to it, BFGS updates correct the information matrix, which fat
tails make too optimistic. A point is certified when no feasible step promises a gain, judged by the gradient and
the information there. Limits count iterations, so a result never depends on the clock.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import daqp
import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel

Objective = Callable[[Array], tuple[float, Array, Array]]
"""Parameters to (log-likelihood, gradient, information matrix)."""

_CONVERGED_GAIN = 1e-8
_CERTIFIED_GAIN = 1e-4
_SAME_PEAK = 1.0
_MAX_ITERATIONS = 200


@dataclass(frozen=True)
class Region:
    """The parameters x with lower <= x <= upper and rows @ x <= limits."""

    lower: Array
    upper: Array
    rows: Array
    limits: Array

    @classmethod
    def of(cls, bounds: Iterable[tuple[float, float]], *constraints: tuple[list[float], float]) -> "Region":
        lower, upper = np.array(list(bounds), dtype=float).reshape(-1, 2).T.copy()
        rows = np.array([row for row, _ in constraints], dtype=float).reshape(len(constraints), len(lower))
        return cls(lower, upper, rows, np.array([limit for _, limit in constraints], dtype=float))

    def extended(self, bounds: list[tuple[float, float]]) -> "Region":
        """This region with further bounded parameters at the end."""
        if not bounds:
            return self
        lower, upper = np.array(bounds, dtype=float).T
        rows = np.hstack([self.rows, np.zeros((len(self.rows), len(bounds)))])
        return Region(np.append(self.lower, lower), np.append(self.upper, upper), rows, self.limits)


class Optimum(NamedTuple):
    point: Array
    value: float
    certified: bool


def maximise(
    objective: Objective, start: Array, region: Region, known: Optimum | None = None, scoring_gain: float = 0.5
) -> Optimum:
    """Climb from a feasible start. The climb ends early, with `known`, once it is plainly heading there.

    Scoring gives way to BFGS when a step gains less than `scoring_gain`.
    """
    point = start
    value, gradient, information = objective(point)
    curvature = information
    if not math.isfinite(value):
        return Optimum(point, -np.inf, False)
    for _ in range(_MAX_ITERATIONS):
        step, slope, gain = _best_step(curvature, gradient, point, region)
        if known and value < known.value and _distance(information, point, known.point) < _SAME_PEAK:
            return known
        found = _search_line(objective, point, value, step, slope, region) if gain > _CONVERGED_GAIN else None
        if found is None:
            if curvature is information:
                return Optimum(point, value, bool(gain < _CERTIFIED_GAIN))
            if _best_step(information, gradient, point, region)[2] < _CERTIFIED_GAIN / 100:
                return Optimum(point, value, True)
            curvature = information
            continue
        new_point, new_value, new_gradient, information = found
        if new_value - value > scoring_gain:
            curvature = information
        else:
            curvature = _bfgs_update(curvature, new_point - point, gradient - new_gradient)
        point, value, gradient = new_point, new_value, new_gradient
    return Optimum(point, value, bool(_best_step(information, gradient, point, region)[2] < _CERTIFIED_GAIN))


def best_of(objective: Objective, starts: Iterable[Array], region: Region, at_least: int = 1) -> Optimum:
    """Climb from the first `at_least` starts, and from further ones while the best point is not certified."""
    best: Optimum | None = None
    for tried, start in enumerate(starts, 1):
        found = maximise(objective, start, region, best if best and best.certified else None)
        # The margin keeps rounding from choosing between two climbs to one optimum.
        if best is None or found.value > best.value + (1e-6 if best.certified or not found.certified else -1e-3):
            best = found
        if best.certified and tried >= at_least:
            break
    if best is None:
        raise ValueError("there is no starting point")
    return best


def _search_line(
    objective: Objective, point: Array, value: float, step: Array, slope: float, region: Region
) -> tuple[Array, float, Array, Array] | None:
    length = 1.0
    for _ in range(20):
        trial = np.empty(len(point))
        _move(point, step, length, region.lower, region.upper, trial)
        new_value, gradient, information = objective(trial)
        if new_value > value + 1e-2 * length * slope:
            return trial, new_value, gradient, information
        shortfall = value + length * slope - new_value
        length *= min(0.5, max(0.1, 0.5 * length * slope / shortfall)) if shortfall > 0 else 0.2
    return None


def _best_step(curvature: Array, gradient: Array, point: Array, region: Region) -> tuple[Array, float, float]:
    """The feasible step that maximises the quadratic model, its slope, and the gain that the model promises."""
    step = np.empty(len(point))
    slope = _newton_step(curvature, gradient, point, region.lower, region.upper, region.rows, region.limits, step)
    if slope >= 0:
        return step, slope, slope / 2
    scale, *problem = _scaled_problem(
        curvature, gradient, point, region.lower, region.upper, region.rows, region.limits
    )
    solution, cost, flag, _ = daqp.solve(*problem, primal_tol=1e-11)
    step = solution * scale
    slope = float(gradient @ step)
    if flag < 1 or not math.isfinite(slope):
        return step, np.nan, np.nan
    return step, slope, -cost


@kernel
def _distance(information: Array, point: Array, other: Array) -> float:
    """The squared distance in standard errors."""
    total = 0.0
    for i in range(len(point)):
        for j in range(len(point)):
            total += (point[i] - other[i]) * information[i, j] * (point[j] - other[j])
    return total


@kernel
def _move(point: Array, step: Array, length: float, lower: Array, upper: Array, moved: Array) -> None:
    for i in range(len(point)):
        moved[i] = min(max(point[i] + length * step[i], lower[i]), upper[i])


@kernel
def _unit_diagonal(curvature: Array) -> tuple[Array, Array]:
    """Rescale, and add a ridge so that a parameter which the likelihood ignores stays where it is."""
    size = len(curvature)
    scale, scaled = np.empty(size), np.empty((size, size))
    for i in range(size):
        scale[i] = 1.0 / np.sqrt(curvature[i, i] + 1e-6)
    for i in range(size):
        for j in range(size):
            scaled[i, j] = curvature[i, j] * scale[i] * scale[j]
        scaled[i, i] = 1.0 + 1e-9
    return scale, scaled


@kernel
def _newton_step(
    curvature: Array, gradient: Array, point: Array, lower: Array, upper: Array, rows: Array, limits: Array, step: Array
) -> float:
    """Fill `step` without regard to the constraints. The result is its slope, or -1 if it leaves the region."""
    size = len(point)
    scale, matrix = _unit_diagonal(curvature)
    for i in range(size):
        step[i] = gradient[i] * scale[i]
    for pivot in range(size):
        for i in range(size):
            if i != pivot:
                factor = matrix[i, pivot] / matrix[pivot, pivot]
                step[i] -= factor * step[pivot]
                for j in range(pivot, size):
                    matrix[i, j] -= factor * matrix[pivot, j]
    slope, feasible = 0.0, True
    for i in range(size):
        step[i] *= scale[i] / matrix[i, i]
        slope += step[i] * gradient[i]
        feasible = feasible and matrix[i, i] > 0 and lower[i] <= point[i] + step[i] <= upper[i]
    for k in range(len(limits)):
        total = 0.0
        for i in range(size):
            total += rows[k, i] * (point[i] + step[i])
        feasible = feasible and total <= limits[k]
    return slope if feasible else -1.0


@kernel
def _scaled_problem(
    curvature: Array, gradient: Array, point: Array, lower: Array, upper: Array, rows: Array, limits: Array
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """The scale of a step, then daqp's arguments: simple bounds first, general constraints after them."""
    size, n_rows = len(point), len(limits)
    scale, matrix = _unit_diagonal(curvature)
    linear, scaled_rows = np.empty(size), np.empty((n_rows, size))
    most, least = np.empty(size + n_rows), np.empty(size + n_rows)
    for i in range(size):
        linear[i] = -gradient[i] * scale[i]
        most[i], least[i] = (upper[i] - point[i]) / scale[i], (lower[i] - point[i]) / scale[i]
    for k in range(n_rows):
        slack, norm = limits[k], 0.0
        for i in range(size):
            slack -= rows[k, i] * point[i]
            norm += abs(rows[k, i]) * scale[i]
        for i in range(size):
            scaled_rows[k, i] = rows[k, i] * scale[i] / norm
        most[size + k], least[size + k] = max(slack, 0.0) / norm, -1e30
    return scale, matrix, linear, scaled_rows, most, least


@kernel
def _bfgs_update(curvature: Array, step: Array, change: Array) -> Array:
    """BFGS with Powell's damping, which keeps the matrix positive definite."""
    size = len(step)
    expected = np.zeros(size)
    modelled, observed = 0.0, 0.0
    for i in range(size):
        for j in range(size):
            expected[i] += curvature[i, j] * step[j]
        modelled += expected[i] * step[i]
        observed += change[i] * step[i]
    updated = curvature.copy()
    if not modelled > 0:
        return updated
    trust = 1.0 if observed >= 0.2 * modelled else 0.8 * modelled / (modelled - observed)
    observed = trust * observed + (1 - trust) * modelled
    for i in range(size):
        for j in range(size):
            left, right = trust * change[i] + (1 - trust) * expected[i], trust * change[j] + (1 - trust) * expected[j]
            updated[i, j] += left * right / observed - expected[i] * expected[j] / modelled
    return updated
