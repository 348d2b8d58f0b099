"""Tests on serially correlated series."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr

from covmodels.arrays import Array, Indices, check_range
from covmodels.wording import check_choice


class Verdict(NamedTuple):
    statistic: Array
    p_value: Array


def overlap_of(origins: Indices, horizons: Indices | int) -> int:
    """The most forecasts that are outstanding at once. `origins` count periods, and ascend."""
    return int((np.searchsorted(origins, origins + horizons) - np.arange(len(origins))).max(initial=1))


def newey_west(moments: Array, overlap: int) -> tuple[Array, float]:
    """From T x ... x K series, their ... x K x K long-run covariance, and its degrees of freedom.

    The bandwidth spans three overlaps, since Bartlett weights discount the lags inside it. That makes the estimate
    noisy, which the degrees of freedom carry into t and F tests. With fewer than two horizons of data they are NaN,
    and so is every p-value.
    """
    check_range("the overlap", overlap, 1, whole=True)
    n = len(moments)
    width = min(n, max(3 * overlap, math.ceil(1.3 * math.sqrt(n))))
    padding = np.zeros((width, *moments.shape[1:]))
    running = np.cumsum(np.concatenate([padding, moments - moments.mean(axis=0), padding[1:]]), axis=0)
    sums, share = running[width:] - running[:-width], width / n
    covariance = np.einsum("t...i,t...j->...ij", sums, sums) / (n * width)
    return covariance / (1 - share + share**2 / 3), 1.5 / share if n >= 2 * overlap else math.nan


def mean_is_zero(series: Array, overlap: int) -> Verdict:
    """A two-sided t test."""
    variance, degrees = newey_west(series[..., None], overlap)
    return t_test(series.mean(axis=0), variance[..., 0, 0] / len(series), degrees)


def t_test(estimate: Array, variance: Array, degrees: float) -> Verdict:
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.where(estimate == 0, 0.0, estimate / np.sqrt(variance))
    return Verdict(statistic, 2 * stdtr(degrees, -np.abs(statistic)))


def wald_test(statistic: Array, restrictions: int, degrees: float) -> Verdict:
    spare = max(degrees - restrictions + 1, 1)
    return Verdict(statistic, fdtrc(restrictions, spare, np.maximum(statistic, 0) * spare / (degrees * restrictions)))


def diebold_mariano(
    loss_a: Array, loss_b: Array, overlap: int = 1, variance: Literal["acf", "bartlett"] = "acf"
) -> Verdict:
    """Equal expected loss, with the Harvey-Leybourne-Newbold correction. A negative statistic favours `loss_a`.

    `acf` sums the autocovariances within the overlap; where that sum is not positive, Bartlett weights stand in.
    """
    check_choice("variance", variance, ("acf", "bartlett"))
    difference = np.asarray(loss_a, dtype=float) - np.asarray(loss_b, dtype=float)
    n = len(difference)
    check_range("the overlap", overlap, 1, n - 1, whole=True)
    centred = difference - difference.mean(axis=0)
    lags = np.arange(overlap)
    autocovariances = np.array([np.sum(centred[lag:] * centred[: n - lag], axis=0) / n for lag in lags])
    counts = np.where(lags, 2.0, 1.0)
    long_run = np.tensordot(counts * (1 - lags / overlap), autocovariances, 1)
    if variance == "acf":
        plain = np.tensordot(counts, autocovariances, 1)
        long_run = np.where(plain > 0, plain, long_run)
    correction = (n + 1 - 2 * overlap + overlap * (overlap - 1) / n) / n
    return t_test(difference.mean(axis=0), long_run / (n * correction), n - 1)


def spaced(origins: Indices, spacing: int) -> Indices:
    """The places of as many `origins` as can lie that far apart, the newest among them."""
    before, places = np.searchsorted(origins, origins - spacing, side="right") - 1, [len(origins) - 1]
    while places[-1] >= 0:
        places.append(before[places[-1]])
    return np.array(places[-2::-1], dtype=np.intp)


def testable(origins: Indices, horizon: int, n_horizons: int) -> Indices | None:
    """The places of the most forecasts that outnumber their overlap so many times. None if there are too few.

    A dense spell among sparse ones raises the overlap more than it adds to the evidence, and so is thinned.
    """
    steps = np.unique(np.diff(origins))
    for spacing in (1, *steps[(steps > 1) & (steps < horizon)].tolist(), horizon):
        places = spaced(origins, spacing)
        if len(places) >= n_horizons * overlap_of(origins[places], horizon):
            return places
    return None
