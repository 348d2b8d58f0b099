"""HAR on log realised variances and on realised correlations (Corsi, 2009; Oh and Patton, 2016)."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter, lfiltic

from covmodels.arrays import Array, to_correlation, weighted_products
from covmodels.models.from_realised import FromRealised, log_variances, lognormal_means
from covmodels.protocol import Fit, Window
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
        slopes, noise = zip(*(_regress(series[:, None]) for series in centred.T), strict=True)
        correlations = np.array([to_correlation(matrix[:-1, :-1]) for matrix in realised])
        long_run = correlations.mean(axis=0)
        correlations -= long_run
        shared, _ = _regress(correlations[:, *np.triu_indices(window.n_assets, 1)])
        recent = correlations[: -_SPANS[-1] - 1 : -1]

        def forecast(horizon: int) -> Array:
            impulse = np.eye(1, horizon)[0]
            paths = [
                lognormal_means(_continue(b, series[::-1], horizon), lfilter([1], _polynomial(b), impulse), variance)
                for b, variance, series in zip(slopes, noise, centred.T, strict=True)
            ]
            deviations = np.sqrt(np.transpose(paths) * np.exp(logs.mean(axis=0)))
            total = long_run * (deviations.T @ deviations)
            for surprise, unit in zip(recent, np.eye(len(recent)), strict=True):
                total += surprise * weighted_products(deviations, np.abs(_continue(shared, unit, horizon)))
            return total

        variances = {asset: b.tolist() for asset, b in zip(window.assets, slopes, strict=True)}
        return Fit(forecast, {"correlations": shared.tolist(), "log_variances": variances})


def _regress(centred: Array) -> tuple[Array, float]:
    """The slopes that all columns share, and the residual variance."""
    if not centred.any():
        return np.zeros(len(_SPANS)), 0.0
    running, longest = np.cumsum(np.vstack([centred[:1] * 0, centred]), axis=0), _SPANS[-1]
    design = np.array([(running[longest:-1] - running[longest - span : -1 - span]).ravel() / span for span in _SPANS])
    target = centred[longest:].ravel()
    design *= _MOST_PERSISTENCE
    # A fourth weight, on the long-run mean, takes up the slack.
    quadratic, linear = np.pad(design @ design.T, (0, 1)), np.append(design @ target, 0)
    weights = minimise_on_simplex(quadratic / (target @ target) + 1e-8 * np.eye(4), linear / (target @ target))[:-1]
    return weights * _MOST_PERSISTENCE, float(np.var(target - weights @ design))


def _polynomial(slopes: Array) -> Array:
    return np.append(1, -slopes @ _LAGS)


def _continue(slopes: Array, newest_first: Array, horizon: int) -> Array:
    polynomial = _polynomial(slopes)
    return lfilter([1], polynomial, np.zeros(horizon), zi=lfiltic([1], polynomial, newest_first[: _SPANS[-1]]))[0]
