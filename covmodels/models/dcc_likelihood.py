"""The likelihoods of DCC's dynamics, each relative to that of uncorrelated normal residuals.

A point holds a and b, then g if there is a target for the falls, and then 1 / nu if the law is a multivariate t.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import digamma

from covmodels.arrays import Array, Indices, canonical_order
from covmodels.compiled import kernel
from covmodels.models.dcc_terms import terms_of
from covmodels.optimiser import Objective

Scores = Callable[[Array], tuple[float, Array]]
"""From a point to the log-likelihood, and to each period's share of its gradient, K x T."""


def composite_likelihood(standardised: Array, target: Array) -> Objective:
    """The sum of the likelihoods of neighbouring pairs (Engle, Shephard and Sheppard, 2008)."""
    order = _chain(standardised, target)
    data = np.ascontiguousarray(standardised[:, order]), target[order, order], target[order[:-1], order[1:]]
    return lambda point: _pairs(point[0], point[1], *data)


def likelihood_of(scores: Scores) -> Objective:
    def objective(point: Array) -> tuple[float, Array, Array]:
        value, by_period = scores(point)
        return value if math.isfinite(value) else -math.inf, by_period.sum(axis=1), by_period @ by_period.T

    return objective


def full_scores(
    standardised: Array, target: Array, falls_target: Array | None = None, has_tails: bool = False
) -> Scores:
    terms_at, (n_periods, n) = terms_of(standardised, target, falls_target), standardised.shape
    size, squares = 2 if falls_target is None else 3, float(np.vdot(standardised, standardised))

    def scores(point: Array) -> tuple[float, Array]:
        terms = terms_at(point[0], point[1], point[2] if size == 3 else 0.0)
        value, distances = (squares - terms[0].sum()) / 2, terms[1]
        of_size, of_distance = terms[2 : 2 + size], terms[5 : 5 + size]
        if not has_tails:
            return value - distances.sum() / 2, -0.5 * (of_size + of_distance)
        nu = 1 / point[-1]
        kernels, weights = np.log1p(distances / (nu - 2)), (nu + n) / (nu - 2 + distances)
        constant = math.lgamma((nu + n) / 2) - math.lgamma(nu / 2) - n / 2 * math.log(nu / 2 - 1)
        by_nu = digamma((nu + n) / 2) - digamma(nu / 2) - kernels + (weights * distances - n) / (nu - 2)
        value += n_periods * constant - (nu + n) / 2 * kernels.sum()
        return value, -0.5 * np.vstack([of_size + weights * of_distance, nu**2 * by_nu])

    return scores


def composite_scores(
    standardised: Array, target: Array, falls_target: Array | None = None, has_tails: bool = False
) -> Scores:
    """As `composite_likelihood`, in any form. It is several times slower."""
    order, pairs = _chain(standardised, target), []
    for pair in np.column_stack([order[:-1], order[1:]]):
        block = np.ix_(pair, pair)
        pairs.append(
            full_scores(
                standardised[:, pair], target[block], None if falls_target is None else falls_target[block], has_tails
            )
        )

    def scores(point: Array) -> tuple[float, Array]:
        total, by_period = 0.0, np.zeros((len(point), len(standardised)))
        for value, own in (pair(point) for pair in pairs):
            total, by_period = total + value, by_period + own
        return total, by_period

    return scores


def _chain(standardised: Array, target: Array) -> Indices:
    order = canonical_order(standardised)
    variances, covariances = target[order, order], target[order[:-1], order[1:]]
    # A pair of twins has no density, so only the first of them stays.
    return order[np.append(True, covariances**2 < 0.9998 * variances[:-1] * variances[1:])]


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
