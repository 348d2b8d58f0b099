"""HAR on log realised variances and on realised correlations (Corsi, 2009; Oh and Patton, 2016)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, to_correlation, weighted_products
from covmodels.models.from_realised import FromRealised, log_variances, lognormal_means
from covmodels.protocol import Fit, Window
from covmodels.recursions import autoregressed
from covmodels.simplex import minimise_on_simplex

_SPANS = (1, 5, 22)
_LAGS = np.array([(np.arange(_SPANS[-1]) < span) / span for span in _SPANS])
_MOST_PERSISTENCE = 0.995


@dataclass(frozen=True, kw_only=True)
class HarDrd(FromRealised):
    """x[t] - mean = b . (the means of x - mean over the last 1, 5 and 22 days)

    Each log variance has its own b, and all correlations share one. No b is negative and they sum to less than one,
    so the correlation forecast is a convex mix of correlation matrices.
    """

    def fit_realised(self, window: Window, realised: Array) -> Fit:
        logs = log_variances(realised)[:, :-1]
        centred = logs - logs.mean(axis=0)
        slopes, noise = zip(*(_regress(_products(series[:, None])) for series in centred.T), strict=True)
        long_run, products = _correlation_moments(realised[:, :-1, :-1])
        shared, _ = _regress(products)
        recent = [to_correlation(matrix[:-1, :-1]) - long_run for matrix in realised[: -_SPANS[-1] - 1 : -1]]

        def forecast(horizon: int) -> Array:
            impulse = np.eye(1, horizon)[0]
            paths = [
                lognormal_means(
                    _continue(b, series[::-1], horizon), autoregressed(impulse, -_polynomial(b)[1:]), variance
                )
                for b, variance, series in zip(slopes, noise, centred.T, strict=True)
            ]
            deviations = np.sqrt(np.transpose(paths) * np.exp(logs.mean(axis=0)))
            total = long_run * (deviations.T @ deviations)
            for surprise, unit in zip(recent, np.eye(len(recent)), strict=True):
                total += surprise * weighted_products(deviations, np.abs(_continue(shared, unit, horizon)))
            return total

        variances = {asset: b.tolist() for asset, b in zip(window.assets, slopes, strict=True)}
        return Fit(forecast, {"correlations": shared.tolist(), "log_variances": variances})


def _correlation_moments(realised: Array) -> tuple[Array, Array]:
    """The mean correlations, and their pooled `_products`. One row at a time, since all at once can take gigabytes."""
    deviations = np.sqrt(np.diagonal(realised, axis1=1, axis2=2))
    deviations = np.where(deviations > 0, deviations, 1.0)
    long_run, products = np.eye(realised.shape[1]), np.zeros((len(_SPANS) + 1,) * 2)
    for i in range(1, len(long_run)):
        correlations = realised[:, i, :i] / (deviations[:, i, None] * deviations[:, :i])
        long_run[i, :i] = long_run[:i, i] = correlations.mean(axis=0)
        products += _products(correlations - long_run[i, :i])
    return long_run, products


def _products(centred: Array) -> Array:
    """The cross-products of the trailing means and, last, the next value: averaged over days, summed over columns."""
    running, longest = np.cumsum(np.vstack([centred[:1] * 0, centred]), axis=0), _SPANS[-1]
    means = [(running[longest:-1] - running[longest - span : -1 - span]).ravel() / span for span in _SPANS]
    series = np.array([*means, centred[longest:].ravel()])
    return series @ series.T / (len(centred) - longest)


def _regress(products: Array) -> tuple[Array, float]:
    """The slopes, and the mean squared residual."""
    total = products[-1, -1]
    if total < 1e-20:
        return np.zeros(len(_SPANS)), 0.0
    # A fourth weight, on the long-run mean, takes up the slack.
    quadratic = np.pad(products[:-1, :-1] * _MOST_PERSISTENCE**2 / total, (0, 1)) + 1e-8 * np.eye(len(products))
    linear = np.append(products[-1, :-1] * _MOST_PERSISTENCE / total, 0)
    slopes = minimise_on_simplex(quadratic, linear)[:-1] * _MOST_PERSISTENCE
    contrast = np.append(-slopes, 1)
    return slopes, float(contrast @ products @ contrast)


def _polynomial(slopes: Array) -> Array:
    return np.append(1, -slopes @ _LAGS)


def _continue(slopes: Array, newest_first: Array, horizon: int) -> Array:
    polynomial = _polynomial(slopes)
    # These shocks give back the past, and none follow.
    past = newest_first[: _SPANS[-1]][::-1]
    shocks = np.append(np.convolve(past, polynomial)[: len(past)], np.zeros(horizon))
    return autoregressed(shocks, -polynomial[1:])[len(past) :]
