"""The mean equations, each fitted by conditional least squares to returns less their average."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from covmodels.arrays import Array, in_standard_form, smallest_correlation_eigenvalue
from covmodels.compiled import kernel
from covmodels.estimates import Estimate
from covmodels.optimiser import Region, best_of
from covmodels.optimiser.quasi_newton import minimise

_LARGEST_ROOT = 0.99
_VARMA_RIDGE = 10.0
"""A prior with a deviation of 0.3. Without one, AR and MA roots that cancel leave the coefficients undetermined."""


@dataclass(frozen=True)
class Mean:
    """r[t] - mu = ar[0] (r[t-1] - mu) + e[t] + ma[0] e[t-1]"""

    residuals: Array
    ar: tuple[Array, ...] = ()
    ma: tuple[Array, ...] = ()
    fallbacks: tuple[str, ...] = ()


def moving_average_estimates(names: Sequence[str], returns: Array, mean: Mean) -> list[Estimate]:
    """Of a diagonal MA(1), with errors that allow for changing variance."""
    found = []
    for name, series, news, theta in zip(names, returns.T, mean.residuals.T, mean.ma[0].diagonal(), strict=True):
        slopes = np.empty(len(news))
        _filter_moving_average(np.append(0.0, news[:-1]), theta, slopes)
        found += [
            Estimate(name, "mu", series.mean(), float((1 + theta) * np.linalg.norm(news) / len(news))),
            Estimate(name, "theta", theta, float(np.linalg.norm(news * slopes) / (slopes @ slopes))),
        ]
    return found


def largest_root(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def _zero(returns: Array) -> Mean:
    return Mean(returns)


def _constant(returns: Array) -> Mean:
    return Mean(returns - returns.mean(axis=0))


def _diagonal_ar(returns: Array) -> Mean:
    centred = _constant(returns).residuals
    lagged = _lagged(centred)
    slopes = np.sum(centred * lagged, axis=0) / np.sum(lagged**2, axis=0)
    limited = np.clip(slopes, -_LARGEST_ROOT, _LARGEST_ROOT)
    fallbacks = (f"an AR coefficient was limited to {_LARGEST_ROOT}",) if (limited != slopes).any() else ()
    return Mean(centred - lagged * limited, ar=(np.diag(limited),), fallbacks=fallbacks)


def _diagonal_ma(returns: Array) -> Mean:
    fits = [_moving_average(np.ascontiguousarray(series)) for series in _constant(returns).residuals.T]
    residuals, thetas, certified = zip(*fits, strict=True)
    fallbacks = () if all(certified) else ("an MA coefficient did not converge and was set to zero",)
    return Mean(np.column_stack(residuals), ma=(np.diag(thetas),), fallbacks=fallbacks)


def _moving_average(series: Array) -> tuple[Array, float, bool]:
    residuals, n_periods = np.empty(len(series)), len(series)

    def likelihood(point: Array) -> tuple[float, Array, Array]:
        squares, slope, curvature = _filter_moving_average(series, point[0], residuals)
        precision = n_periods / squares
        value = -n_periods / 2 * float(np.log(squares / (series @ series)))
        return value, np.array([-slope * precision]), np.array([[curvature * precision]])

    best = best_of(likelihood, np.array([[0.0], [-0.5], [0.5]]), Region.of([(-_LARGEST_ROOT, _LARGEST_ROOT)]))
    theta = float(best.point[0]) if best.certified else 0.0
    _filter_moving_average(series, theta, residuals)
    return residuals, theta, best.certified


def _full_ar(returns: Array) -> Mean:
    centred = _constant(returns).residuals
    if len(centred) < 3 * centred.shape[1]:
        return _instead(_diagonal_ar(returns), "too few observations for a full VAR, so its diagonal was used")
    lagged, scales = _lagged(centred), centred.std(axis=0)
    slopes = np.linalg.lstsq(lagged / scales, centred, rcond=1e-6)[0].T / scales
    if largest_root(slopes) > _LARGEST_ROOT:
        return _instead(_diagonal_ar(returns), "the VAR is not stationary, so its diagonal was used")
    return Mean(centred - lagged @ slopes.T, ar=(slopes,))


def _full_arma(returns: Array) -> Mean:
    centred = _constant(returns).residuals
    n_periods, n_assets = centred.shape
    if n_periods < 6 * n_assets or smallest_correlation_eigenvalue(centred) < 1e-6:
        return _instead(_full_ar(returns), "too little independent data for a VARMA, so a VAR was used")
    standard, to_callers = in_standard_form(centred)
    lagged, ridge = _lagged(standard), _VARMA_RIDGE / n_periods

    def loss(point: Array) -> tuple[float, Array]:
        ar, ma = point.reshape(2, n_assets, n_assets)
        residuals = _filter_vector(standard - lagged @ ar.T, ma)
        covariance = residuals.T @ residuals / n_periods
        sign, log_determinant = np.linalg.slogdet(covariance)
        if not sign > 0 or not np.abs(covariance).max() < 1e6:
            return np.inf, point
        # The same filter, run backwards with the transpose, carries the gradient to every earlier residual.
        pull = _filter_vector(residuals[::-1] @ np.linalg.inv(covariance), ma.T.copy())[::-1] / n_periods
        gradient = -np.concatenate([pull.T @ lagged, pull.T @ _lagged(residuals)]).ravel()
        return (log_determinant + ridge * point @ point) / 2, gradient + ridge * point

    best = minimise(loss, np.zeros(2 * n_assets**2), max_iterations=500)
    ar, ma = best.point.reshape(2, n_assets, n_assets)
    if not best.certified or max(largest_root(ar), largest_root(ma)) > _LARGEST_ROOT:
        return _instead(_full_ar(returns), "the VARMA has no stationary, invertible optimum, so a VAR was used")
    residuals = _filter_vector(standard - lagged @ ar.T, ma) @ to_callers
    ar, ma = (to_callers.T @ matrix @ np.linalg.inv(to_callers.T) for matrix in (ar, ma))
    return Mean(residuals, ar=(ar,), ma=(ma,))


def _instead(mean: Mean, reason: str) -> Mean:
    return replace(mean, fallbacks=(reason, *mean.fallbacks))


def _lagged(rows: Array) -> Array:
    return np.vstack([np.zeros(rows.shape[1]), rows[:-1]])


@kernel
def _filter_moving_average(series: Array, theta: float, residuals: Array) -> tuple[float, float, float]:
    """Fill the residuals. With d their derivative by theta, the results are the sums of e e, e d and d d."""
    residual = derivative = squares = slope = curvature = 0.0
    for t in range(len(series)):
        derivative = -residual - theta * derivative
        residual = series[t] - theta * residual
        residuals[t] = residual
        squares += residual * residual
        slope += residual * derivative
        curvature += derivative * derivative
    return squares, slope, curvature


@kernel
def _filter_vector(rows: Array, ma: Array) -> Array:
    """e[t] = rows[t] - ma e[t-1]"""
    residuals = rows.copy()
    for t in range(1, len(rows)):
        for i in range(len(ma)):
            for j in range(len(ma)):
                residuals[t, i] -= ma[i, j] * residuals[t - 1, j]
    return residuals


MEANS: dict[str, Callable[[Array], Mean]] = {
    "zero": _zero,
    "constant": _constant,
    "ar1": _diagonal_ar,
    "ma1": _diagonal_ma,
    "var1": _full_ar,
    "varma11": _full_arma,
}
