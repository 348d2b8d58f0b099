"""The normal likelihood of GARCH and GJR for a panel, with four assets in each vector instruction."""

import math

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.compiled import kernel
from covmodels.lanes import WIDTH, filled, gathered, logarithm, scatter, where_negative
from covmodels.optimiser import Objectives

PROCESSES = ("garch", "gjr")
_PERIODS_A_LOGARITHM = 32
"""Variances lie between 1e-8 and 1e8, so their product stays in range."""
_LOG_TWO_PI = math.log(2 * math.pi)


def likelihoods(series: np.ndarray, presamples: Array) -> Objectives:
    """`series` is N x T, and each row has a mean square of one."""
    before = np.array(presamples)[:, None]
    return lambda assets, points, found: _evaluate(assets, points, found, series, before)


@kernel
def _evaluate(assets: Indices, points: Array, found: Array, series: Array, presamples: Array) -> None:
    """In a sum's name, w, a, g and b stand for omega, alpha, gamma and beta."""
    size, n_periods, last = points.shape[1], series.shape[1], len(assets) - 1
    is_asymmetric = size == 4
    for first in range(0, len(assets), WIDTH):
        # Spare lanes repeat the last asset.
        rows = assets[first], assets[min(first + 1, last)], assets[min(first + 2, last)], assets[min(first + 3, last)]
        omega, alpha = gathered(points, rows, 0), gathered(points, rows, 1)
        gamma, beta = gathered(points, rows, 2), gathered(points, rows, size - 1)
        variance = square = gathered(presamples, rows, 0)
        fall, loss = 0.5 * square, filled(n_periods * _LOG_TWO_PI)
        by_omega = by_alpha = by_gamma = by_beta = filled(0.0)
        sw = sa = sg = sb = ww = wa = wg = wb = aa = ag = ab = gg = gb = bb = filled(0.0)
        for block in range(0, n_periods, _PERIODS_A_LOGARITHM):
            product = filled(1.0)
            for t in range(block, min(block + _PERIODS_A_LOGARITHM, n_periods)):
                by_omega, by_alpha, by_beta = 1.0 + beta * by_omega, square + beta * by_alpha, variance + beta * by_beta
                news, residual = omega + alpha * square, gathered(series, rows, t)
                square = residual * residual
                if is_asymmetric:
                    by_gamma, news = fall + beta * by_gamma, news + gamma * fall
                    fall = where_negative(residual, square)
                variance = news + beta * variance
                inverse = 1.0 / variance
                product, loss, pull = product * variance, loss + square * inverse, square * inverse - 1.0
                w, a, b = by_omega * inverse, by_alpha * inverse, by_beta * inverse
                sw, sa, sb = sw + pull * w, sa + pull * a, sb + pull * b
                ww, wa, wb, aa, ab, bb = ww + w * w, wa + w * a, wb + w * b, aa + a * a, ab + a * b, bb + b * b
                if is_asymmetric:
                    g = by_gamma * inverse
                    sg, wg, ag, gg, gb = sg + pull * g, wg + w * g, ag + a * g, gg + g * g, gb + g * b
            loss += logarithm(product)
        scatter(found, rows, 0, -0.5 * loss)
        if is_asymmetric:
            for column, total in enumerate(
                (sw, sa, sg, sb, ww, wa, wg, wb, wa, aa, ag, ab, wg, ag, gg, gb, wb, ab, gb, bb)
            ):
                scatter(found, rows, 1 + column, 0.5 * total)
        else:
            for column, total in enumerate((sw, sa, sb, ww, wa, wb, wa, aa, ab, wb, ab, bb)):
                scatter(found, rows, 1 + column, 0.5 * total)
