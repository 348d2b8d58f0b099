"""ARMA(2,1) by exact maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel
from covmodels.estimates import Estimate
from covmodels.optimiser import Region, best_of
from covmodels.recursions import autoregressed

# A point holds the two partial autocorrelations and theta, so that a box keeps the process stationary and invertible.
_REGION = Region.of([(-0.9999, 0.9999)] * 3)
_PERSISTENT_STARTS = [[0.99, -0.2, -0.85], [0.8, 0.0, -0.5], [0.998, -0.6, -0.97]]
# A series that is nearly white noise has several peaks, where the roots almost cancel.
_CANCELLING_STARTS = [[-0.5, 0.2, 0.6], [-0.95, 0.1, 0.99], [0.9, -0.1, -0.99], [-0.9, 0.0, 0.9]]
_STARTS = np.array(_PERSISTENT_STARTS + _CANCELLING_STARTS)


@dataclass(frozen=True)
class Arma:
    """y[t] - mean = ar[0] (y[t-1] - mean) + ar[1] (y[t-2] - mean) + e[t] + ma e[t-1]"""

    mean: float
    ar: tuple[float, float]
    ma: float
    residuals: Array
    next_two: tuple[float, float]
    """The forecasts of the next two values, less the mean."""
    loglikelihood: float
    certified: bool
    series: Array

    def forecast(self, horizon: int, n_ago: int = 0) -> Array:
        first, second = self.next_two
        if n_ago:
            before, last = self.series[-n_ago - 2 : -n_ago] - self.mean
            first = self.ar[0] * last + self.ar[1] * before + self.ma * self.residuals[-n_ago - 1]
            second = self.ar[0] * first + self.ar[1] * last
        return self.mean + self._response([first, second - self.ar[0] * first], horizon)

    def impulse_response(self, horizon: int) -> Array:
        return self._response([1.0, self.ma], horizon)

    def estimates(self, name: str) -> list[Estimate]:
        """With the standard errors of the information matrix."""
        (first, second), errors = self.ar, [None] * 4
        if self.certified and self.residuals.any():
            point = np.array([first / (1 - second), second, self.ma])
            information = _likelihood(point, (self.series - self.mean) / self.series.std())[2]
            to_coefficients = np.array([[1 - second, -point[0], 0], [0, 1, 0], [0, 0, 1]])
            variances = np.diag(to_coefficients @ np.linalg.pinv(information) @ to_coefficients.T)
            of_mean = self.residuals.std() * (1 + self.ma) / (1 - first - second) / math.sqrt(len(self.series))
            errors = [of_mean, *np.sqrt(variances)]
        values = {"mu": self.mean, "ar[1]": first, "ar[2]": second, "ma[1]": self.ma}
        return [Estimate(name, *own, error) for own, error in zip(values.items(), errors, strict=True)]

    def _response(self, numerator: list[float], horizon: int) -> Array:
        return autoregressed(np.append(numerator, np.zeros(horizon))[:horizon], self.ar)


def fit_arma(series: Array) -> Arma:
    """If no optimum is certified, the result is white noise about the mean."""
    centre, scale, n = float(series.mean()), float(series.std()), len(series)
    if scale <= 1e-9 * abs(centre):
        return Arma(centre, (0.0, 0.0), 0.0, np.zeros(n), (0.0, 0.0), math.inf, True, series)
    standard = np.round((series - centre) / scale * 2.0**30) / 2.0**30
    best = best_of(lambda point: _likelihood(point, standard), _STARTS, _REGION, at_least=len(_STARTS))
    point, residuals = best.point if best.certified else np.zeros(3), np.empty(n)
    log_determinant, mean, state = _filter(point, standard, residuals)
    first_ar, second_ar, last = point[0] * (1 - point[1]), point[1], standard[-1] - mean
    first = first_ar * last + state
    variance = scale**2 * (residuals @ residuals) / n
    return Arma(
        centre + scale * mean,
        (float(first_ar), float(second_ar)),
        float(point[2]),
        scale * residuals,
        (scale * first, scale * (first_ar * first + second_ar * last)),
        -0.5 * (n * (math.log(2 * math.pi * variance) + 1) + log_determinant),
        best.certified,
        series,
    )


@kernel
def _filter(point: Array, y: Array, residuals: Array) -> tuple[float, float, float]:
    """The Kalman filter, run on the series and on a constant at once, which gives the best mean in closed form.

    It fills the scaled residuals, and returns the sum of the logs of their variances, the mean and the last state.
    """
    first, second, theta = point[0] * (1 - point[1]), point[1], point[2]
    tilt = first * (1 + second) / (1 - second)
    variance = (1 + theta * (first + theta + tilt)) / (1 - second * second - first * tilt)
    cross = second * (first * variance + theta) / (1 - second) + theta
    ones = np.empty(len(y))
    residuals[0], ones[0] = y[0] / np.sqrt(variance), 1 / np.sqrt(variance)
    state, state_of_ones = y[0] * cross / variance, cross / variance
    doubt = max(second * second * variance + theta * theta - cross * cross / variance, 0.0)
    determinant, gain, weight = variance, theta, 1.0
    for t in range(1, len(y)):
        if doubt > 1e-15:
            gain, weight = theta / (1 + doubt), 1 / np.sqrt(1 + doubt)
            determinant *= 1 + doubt
            doubt *= theta * gain
        else:
            gain, weight = theta, 1.0
        error, error_of_ones = (y[t] - first * y[t - 1]) - state, (1 - first) - state_of_ones
        state, state_of_ones = second * y[t - 1] + gain * error, second + gain * error_of_ones
        residuals[t], ones[t] = error * weight, error_of_ones * weight
    mean = np.dot(residuals, ones) / np.dot(ones, ones)
    for t in range(len(y)):
        residuals[t] -= mean * ones[t]
    return np.log(determinant), mean, state - mean * state_of_ones


@kernel
def _likelihood(point: Array, y: Array) -> tuple[float, Array, Array]:
    """With the determinant folded into the residuals, the likelihood is a sum of squares, fit for Gauss-Newton."""
    n = len(y)
    residuals, jacobian = np.empty(n), np.empty((3, n))
    residuals *= np.exp(_filter(point, y, residuals)[0] / (2 * n))
    for k in range(3):
        shifted, row = point.copy(), jacobian[k]
        shifted[k] += 1e-8
        factor = np.exp(_filter(shifted, y, row)[0] / (2 * n))
        for t in range(n):
            row[t] = (row[t] * factor - residuals[t]) * 1e8
    variance = np.dot(residuals, residuals) / n
    return -0.5 * n * np.log(variance), -(jacobian @ residuals) / variance, jacobian @ jacobian.T / variance
