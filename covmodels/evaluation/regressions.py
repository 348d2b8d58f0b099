"""Regressions of the outcome on its forecast (Lam, 5.3; Harris and Nguyen, 3; Gilder, 2.3.3)."""

from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array
from covmodels.evaluation.inference import Verdict, newey_west, t_test, wald_test


class Regression(NamedTuple):
    intercept: Array
    slope: Array
    r_squared: Array
    unbiased: Verdict
    """The Wald test that the intercept is 0 and the slope is 1."""
    slope_is_one: Verdict


def mincer_zarnowitz(forecast: Array, realised: Array, overlap: int = 1) -> Regression:
    """realised = intercept + slope * forecast + error, with Newey-West standard errors."""
    centre, spread = forecast.mean(axis=0), _spread(forecast)
    with np.errstate(divide="ignore", invalid="ignore"):
        # An orthonormal design makes the coefficients plain means, in any units.
        standard = _standardised(forecast)
        design = np.stack([np.ones_like(standard), standard], axis=-1)
        errors = (realised - forecast) / np.where(_spread(realised) > 0, realised.std(axis=0), np.nan)
        shifts = np.mean(design * errors[..., None], axis=0)
        residuals = errors - np.sum(design * shifts, axis=-1)
        slope = 1 + shifts[..., 1] * realised.std(axis=0) / spread
    # The errors are taken under each null. A fitted line bends towards the few large outcomes, and its residuals
    # would understate the noise.
    covariance, degrees = newey_west(np.nan_to_num(design * errors[..., None]), overlap)
    of_slope, _ = newey_west(np.nan_to_num(standard * (errors - shifts[..., 0]))[..., None], overlap)
    wald = len(forecast) * np.einsum("...i,...ij,...j->...", shifts, np.linalg.pinv(covariance), shifts)
    is_defined = np.where(spread > 0, 1.0, np.nan)
    return Regression(
        realised.mean(axis=0) - slope * centre,
        slope,
        1 - residuals.var(axis=0),
        wald_test(wald * is_defined, 2, degrees),
        t_test(shifts[..., 1] * is_defined, of_slope[..., 0, 0] / len(forecast), degrees),
    )


def differenced_mincer_zarnowitz(forecast: Array, realised: Array, overlap: int = 1) -> Regression:
    """The same regression with the previous forecast taken from both sides.

    With as many instruments as coefficients, two-step GMM is least squares with Newey-West errors.
    """
    return mincer_zarnowitz(np.diff(forecast, axis=0), realised[1:] - forecast[:-1], overlap)


def orthogonality(forecast: Array, rival: Array, realised: Array, overlap: int = 1) -> Verdict:
    """The J test, by two-step GMM, that a rival forecast cannot explain this forecast's regression errors."""
    own, other, outcome = (_standardised(series) for series in (forecast, rival, realised))
    # Only what is new in the rival adds a condition. Removing the rest keeps the weighting matrix well conditioned.
    news = other - own * np.mean(own * other, axis=0)
    instruments = np.stack([np.ones_like(own), own, _standardised(news) * (news.std(axis=0) > 1e-8)], axis=-1)
    residuals = outcome - own * np.mean(own * outcome, axis=0)
    moments = instruments * residuals[..., None]
    covariance, degrees = newey_west(moments, overlap)
    # The coefficients can meet the first two conditions exactly, so the minimum of the criterion is this ratio.
    variance = covariance[..., 2, 2]
    return wald_test(
        len(own) * moments.mean(axis=0)[..., 2] ** 2 / np.where(variance == 0, np.inf, variance), 1, degrees
    )


def _standardised(series: Array) -> Array:
    spread = _spread(series)
    return (series - series.mean(axis=0)) / np.where(spread > 0, spread, np.inf)


def _spread(series: Array) -> Array:
    """The standard deviation, which is zero for a constant whatever the rounding."""
    spread = series.std(axis=0)
    return spread * (spread > 1e-12 * np.abs(series.mean(axis=0)))
