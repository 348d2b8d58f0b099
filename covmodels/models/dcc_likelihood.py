"""The likelihoods of DCC's dynamics, each relative to that of uncorrelated normal residuals.

A point holds a and b, then g if there is a target for the falls, and then 1 / nu if the law is a multivariate t.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import digamma

from covmodels.arrays import Array, Indices, canonical_order
from covmodels.compiled import kernel
from covmodels.lanes import WIDTH, filled, gathered, logarithm, scatter, square_root
from covmodels.models.dcc_terms import terms_of
from covmodels.optimiser import Objective

Scores = Callable[[Array], tuple[float, Array]]
"""From a point to the log-likelihood, and to each period's share of its gradient, K x T."""

_PERIODS_A_LOGARITHM = 32


def composite_likelihood(standardised: Array, target: Array) -> Objective:
    """The sum of the likelihoods of neighbouring pairs (Engle, Shephard and Sheppard, 2008)."""
    order = _chain(standardised, target)
    data = np.ascontiguousarray(standardised.T[order]), target[order, order, None], target[order[:-1], order[1:], None]
    by_pair = np.empty((len(order) - 1, 7))

    def objective(point: Array) -> tuple[float, Array, Array]:
        _pairs(point[0], point[1], *data, by_pair)
        totals = by_pair.sum(axis=0)
        return totals[0] if math.isfinite(totals[0]) else -math.inf, totals[1:3], totals[3:].reshape(2, 2)

    return objective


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
def _pairs(a: float, b: float, z: Array, variances: Array, covariances: Array, found: Array) -> None:
    """A lane is a pair of neighbouring rows, x and y. Its row of `found` gets the value, gradient and information."""
    n_periods, last = z.shape[1], len(found) - 1
    for first in range(0, len(found), WIDTH):
        rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        others = rows[0] + 1, rows[1] + 1, rows[2] + 1, rows[3] + 1
        mean_xx, mean_yy = gathered(variances, rows, 0), gathered(variances, others, 0)
        mean_xy = gathered(covariances, rows, 0)
        # Q is the target plus a times these faded sums of surprises.
        xx = yy = xy = xx_by_b = yy_by_b = xy_by_b = filled(0.0)
        value = by_a = by_b = aa = ab = bb = filled(0.0)
        for block in range(0, n_periods, _PERIODS_A_LOGARITHM):
            determinant = filled(1.0)
            for t in range(block, min(block + _PERIODS_A_LOGARITHM, n_periods)):
                x, y = gathered(z, rows, t), gathered(z, others, t)
                q_xx, q_yy, q_xy = mean_xx + a * xx, mean_yy + a * yy, mean_xy + a * xy
                both = q_xx * q_yy
                gap = both - q_xy * q_xy
                inverse = 1.0 / (both * gap)
                squared_scale, precision = inverse * gap, inverse * both * both
                scale, room = square_root(squared_scale), gap * squared_scale
                rho, product, squares = q_xy * scale, x * y, x * x + y * y
                drag = 0.5 * rho * squared_scale
                rho_a = xy * scale - drag * (xx * q_yy + yy * q_xx)
                rho_b = a * (xy_by_b * scale - drag * (xx_by_b * q_yy + yy_by_b * q_xx))
                distance = (squares - 2.0 * rho * product) * precision
                slope, weight = (rho + product - rho * distance) * precision, (2.0 - room) * precision * precision
                determinant, value = determinant * room, value + (squares - distance)
                by_a, by_b = by_a + slope * rho_a, by_b + slope * rho_b
                aa, ab, bb = aa + weight * rho_a * rho_a, ab + weight * rho_a * rho_b, bb + weight * rho_b * rho_b
                xx_by_b, yy_by_b, xy_by_b = b * xx_by_b + xx, b * yy_by_b + yy, b * xy_by_b + xy
                xx, yy, xy = b * xx + (x * x - mean_xx), b * yy + (y * y - mean_yy), b * xy + (product - mean_xy)
            value -= logarithm(determinant)
        for column, total in enumerate((0.5 * value, by_a, by_b, aa, ab, ab, bb)):
            scatter(found, rows, column, total)
