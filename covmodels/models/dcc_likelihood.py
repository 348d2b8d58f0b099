"""The two likelihoods of DCC's (a, b), each relative to uncorrelated residuals.

Both write Q[t] = target + a S[t], with S[t] = b S[t-1] + z[t-1] z[t-1]' - target. Then dQ/da = S, and
dQ/db = a D, with D[t] = b D[t-1] + S[t-1].
"""

import numpy as np

from covmodels.arrays import Array, canonical_order
from covmodels.compiled import kernel
from covmodels.optimiser import Objective

_BLOCK = 64


def composite_likelihood(standardised: Array, target: Array) -> Objective:
    """The sum of the likelihoods of neighbouring pairs (Engle, Shephard and Sheppard, 2008)."""
    order = canonical_order(standardised)
    variances, covariances = target[order, order], target[order[:-1], order[1:]]
    # A pair of twins has no density, so only the first of them stays.
    is_new = np.append(True, covariances**2 < 0.9998 * variances[:-1] * variances[1:])
    order = order[is_new]
    data = np.ascontiguousarray(standardised[:, order]), target[order, order], target[order[:-1], order[1:]]
    return lambda point: _pairs(point[0], point[1], *data)


def full_likelihood(standardised: Array, target: Array) -> Objective:
    data = np.ascontiguousarray(standardised), np.ascontiguousarray(target)
    return lambda point: _all_assets(point[0], point[1], *data)


@kernel
def _pairs(a: float, b: float, z: Array, variances: Array, covariances: Array) -> tuple[float, Array, Array]:
    n_periods, n_assets = z.shape
    own, own_by_b = np.zeros(n_assets), np.zeros(n_assets)
    cross, cross_by_b = np.zeros(n_assets), np.zeros(n_assets)
    inverse, relative_a, relative_b = np.empty(n_assets), np.empty(n_assets), np.empty(n_assets)
    determinants = np.ones(n_assets)
    value = by_a = by_b = aa = ab = bb = 0.0
    for t in range(n_periods):
        row = z[t]
        for i in range(n_assets):
            inverse[i] = 1.0 / np.sqrt(variances[i] + a * own[i])
            relative_a[i] = 0.5 * own[i] * inverse[i] * inverse[i]
            relative_b[i] = 0.5 * own_by_b[i] * inverse[i] * inverse[i]
        for i in range(n_assets):
            own_by_b[i] = b * own_by_b[i] + own[i]
            own[i] = b * own[i] + row[i] * row[i] - variances[i]
        for i in range(n_assets - 1):
            scale, product = inverse[i] * inverse[i + 1], row[i] * row[i + 1]
            rho = (covariances[i] + a * cross[i]) * scale
            rho_a = cross[i] * scale - rho * (relative_a[i] + relative_a[i + 1])
            rho_b = a * (cross_by_b[i] * scale - rho * (relative_b[i] + relative_b[i + 1]))
            room = 1.0 - rho * rho
            precision, squares = 1.0 / room, row[i] * row[i] + row[i + 1] * row[i + 1]
            distance = (squares - 2.0 * rho * product) * precision
            slope, weight = (rho + product - rho * distance) * precision, (2.0 - room) * precision * precision
            determinants[i] *= room
            value += 0.5 * (squares - distance)
            by_a += slope * rho_a
            by_b += slope * rho_b
            aa += weight * rho_a * rho_a
            ab += weight * rho_a * rho_b
            bb += weight * rho_b * rho_b
        for i in range(n_assets - 1):
            cross_by_b[i] = b * cross_by_b[i] + cross[i]
            cross[i] = b * cross[i] + row[i] * row[i + 1] - covariances[i]
        if t % 32 == 31 or t == n_periods - 1:
            for i in range(n_assets - 1):
                value -= 0.5 * np.log(determinants[i]) if determinants[i] > 0 else np.inf
                determinants[i] = 1.0
    return value, np.array([by_a, by_b]), np.array([[aa, ab], [ab, bb]])


@kernel
def _all_assets(a: float, b: float, z: Array, target: Array) -> tuple[float, Array, Array]:
    """Periods are taken a block at a time, with time as the last axis, so that every inner loop vectorises."""
    n_periods, n = z.shape
    level, level_by_b = np.zeros((n, n)), np.zeros((n, n))
    q, q_by_a, q_by_b = np.zeros((n, n, _BLOCK)), np.zeros((n, n, _BLOCK)), np.zeros((n, n, _BLOCK))
    scaled, solved, diagonal = np.zeros((n, _BLOCK)), np.zeros((n, _BLOCK)), np.ones((n, _BLOCK))
    value, gradient, information = 0.0, np.zeros(2), np.zeros((2, 2))
    for first in range(0, n_periods, _BLOCK):
        size = min(_BLOCK, n_periods - first)
        for i in range(n):
            for j in range(i + 1):
                surprise, by_b, mean = level[i, j], level_by_b[i, j], target[i, j]
                for t in range(size):
                    q[i, j, t], q_by_a[i, j, t], q_by_b[i, j, t] = mean + a * surprise, surprise, a * by_b
                    by_b = b * by_b + surprise
                    surprise = b * surprise + (z[first + t, i] * z[first + t, j] - mean)
                level[i, j], level_by_b[i, j] = surprise, by_b
            for t in range(size):
                diagonal[i, t] = q[i, i, t]
                scaled[i, t] = z[first + t, i] * np.sqrt(q[i, i, t])
                value += 0.5 * z[first + t, i] ** 2
        value -= 0.5 * _invert_blocks(q, diagonal, size)
        solved[:] = 0.0
        for i in range(n):
            for j in range(n):
                lower, upper = np.uint64(max(i, j)), np.uint64(min(i, j))
                for t in range(size):
                    solved[i, t] += q[lower, upper, t] * scaled[j, t]
        score_a, score_b = np.zeros(size), np.zeros(size)
        for i in range(n):
            for j in range(i):
                for t in range(size):
                    pull = solved[i, t] * solved[j, t] - q[i, j, t]
                    score_a[t] += pull * q_by_a[i, j, t]
                    score_b[t] += pull * q_by_b[i, j, t]
            for t in range(size):
                distance = solved[i, t] * scaled[i, t]
                pull = 0.5 * (solved[i, t] ** 2 - q[i, i, t] + (1.0 - distance) / diagonal[i, t])
                score_a[t] += pull * q_by_a[i, i, t]
                score_b[t] += pull * q_by_b[i, i, t]
                value -= 0.5 * distance
        for t in range(size):
            gradient[0] += score_a[t]
            gradient[1] += score_b[t]
            information[0, 0] += score_a[t] * score_a[t]
            information[0, 1] += score_a[t] * score_b[t]
            information[1, 1] += score_b[t] * score_b[t]
    information[1, 0] = information[0, 1]
    return value if np.isfinite(value) else -np.inf, gradient, information


@kernel
def _invert_blocks(q: Array, diagonal: Array, size: int) -> float:
    """Invert each matrix in place, on its lower triangle, by sweeping. The result sums their correlations' log det."""
    n = len(q)
    column, factor = np.empty((n, size)), np.empty((n, size))
    inverse, determinants = np.empty(size), np.ones(size)
    log_determinant = 0.0
    for k in range(n):
        for t in range(size):
            inverse[t] = 1.0 / q[k, k, t]
            determinants[t] *= q[k, k, t] / diagonal[k, t] if q[k, k, t] > 0 else np.nan
        for i in range(n):
            lower, upper = np.uint64(max(i, k)), np.uint64(min(i, k))
            for t in range(size):
                column[i, t] = q[lower, upper, t]
                factor[i, t] = column[i, t] * inverse[t]
        for i in range(n):
            for j in range(i + 1):
                for t in range(size):
                    q[i, j, t] -= factor[i, t] * column[j, t]
        for i in range(n):
            lower, upper = np.uint64(max(i, k)), np.uint64(min(i, k))
            for t in range(size):
                q[lower, upper, t] = -inverse[t] if i == k else factor[i, t]
        if k % 32 == 31 or k == n - 1:
            for t in range(size):
                log_determinant += np.log(determinants[t])
                determinants[t] = 1.0
    for i in range(n):
        for j in range(i + 1):
            for t in range(size):
                q[i, j, t] = -q[i, j, t]
    return log_determinant
