"""The quadratic model of a likelihood: its best feasible step, and its update. A handful of parameters at most."""

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import part

_MOST_CHANGES = 50


@part
def best_step(curvature: Array, gradient: Array, point: Array, walls: Array, step: Array) -> tuple[float, float]:
    """Fills `step`, by the active-set method. The results are its slope, and the gain that the model promises."""
    size, n_held = len(point), 0
    # Below the equations lie each parameter's scale, and the numbers of the walls that are held.
    system = np.empty((2 * size + 2, 2 * size + 1))
    scale, held = system[2 * size], system[2 * size + 1]
    for i in range(size):
        step[i], scale[i] = 0.0, 1.0 / np.sqrt(curvature[i, i] + 1e-6)
    for _ in range(_MOST_CHANGES):
        n = size + n_held
        for i in range(size):
            for j in range(size):
                system[i, j] = curvature[i, j] * scale[i] * scale[j]
            # With a ridge, a parameter that the likelihood ignores stays where it is.
            system[i, i], system[i, n] = 1.0 + 1e-9, gradient[i] * scale[i]
        for k in range(size, n):
            wall = int(held[k - size])
            for i in range(n):
                system[k, i] = system[i, k] = walls[wall, i] * scale[i] if i < size else 0.0
            system[k, n] = _room(walls, wall, point)
        _solve(system, n)
        share, blocking, reach = 1.0, -1, 1.0
        for i in range(size):
            system[i, n] *= scale[i]
            reach += abs(system[i, n])
        for wall in range(len(walls)):
            room, used, wanted = _room(walls, wall, point), 0.0, 0.0
            for i in range(size):
                used += walls[wall, i] * step[i]
                wanted += walls[wall, i] * system[i, n]
            is_free = True
            for k in range(n_held):
                is_free = is_free and held[k] != wall
            if is_free and wanted > room + 1e-12 * reach and room - used < share * (wanted - used):
                share, blocking = max(room - used, 0.0) / (wanted - used), wall
        for i in range(size):
            step[i] += share * (system[i, n] - step[i])
        if blocking >= 0:
            if n_held == size:
                break
            held[n_held] = blocking
            n_held += 1
            continue
        needless, pull = -1, -1e-12
        for k in range(n_held):
            if system[size + k, n] < pull:
                needless, pull = k, system[size + k, n]
        if needless < 0:
            slope = bend = 0.0
            for i in range(size):
                slope += gradient[i] * step[i]
                for j in range(size):
                    bend += step[i] * curvature[i, j] * step[j]
            return slope, slope - bend / 2
        n_held -= 1
        held[needless] = held[n_held]
    return np.nan, np.nan


@part
def _room(walls: Array, wall: int, point: Array) -> float:
    room = walls[wall, len(point)]
    for i in range(len(point)):
        room -= walls[wall, i] * point[i]
    return max(room, 0.0)


@part
def _solve(system: Array, n: int) -> None:
    """n equations, whose right-hand side in column n becomes the solution."""
    for pivot in range(n):
        largest = pivot
        for i in range(pivot + 1, n):
            if abs(system[i, pivot]) > abs(system[largest, pivot]):
                largest = i
        inverse = 1.0 / system[largest, pivot]
        for j in range(pivot, n + 1):
            moved = system[largest, j] * inverse
            system[largest, j] = system[pivot, j]
            system[pivot, j] = moved
        for i in range(n):
            factor = system[i, pivot] * (i != pivot)
            for j in range(pivot + 1, n + 1):
                system[i, j] -= factor * system[pivot, j]


@part
def update_by_bfgs(curvature: Array, step: Array, change: Array, updated: Array) -> None:
    """With Powell's damping, which keeps the matrix positive definite. `updated` may be `curvature` itself."""
    size = len(step)
    expected, modelled, observed = np.empty(size), 0.0, 0.0
    for i in range(size):
        expected[i] = 0.0
        for j in range(size):
            expected[i] += curvature[i, j] * step[j]
        modelled += expected[i] * step[i]
        observed += change[i] * step[i]
    trust = 1.0 if observed >= 0.2 * modelled else 0.8 * modelled / (modelled - observed)
    observed = trust * observed + (1 - trust) * modelled
    for i in range(size):
        for j in range(size):
            left, right = trust * change[i] + (1 - trust) * expected[i], trust * change[j] + (1 - trust) * expected[j]
            added = left * right / observed - expected[i] * expected[j] / modelled
            updated[i, j] = curvature[i, j] + (added if modelled > 0 else 0.0)
