"""Engle and Colacito's (2006) comparison: the better forecast gives the calmer portfolio, whatever is expected."""

from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array
from covmodels.evaluation.inference import Verdict, mean_is_zero, newey_west, t_test
from covmodels.evaluation.portfolios import long_only_weights, target_return_weights, variance_of

_ANGLES = np.pi * np.arange(11) / 20


class PortfolioTests(NamedTuple):
    """A negative statistic favours the first forecast."""

    single: Verdict
    joint: Verdict
    weighted_single: Verdict
    weighted_joint: Verdict


def angle_returns() -> Array:
    """Eleven pairs of expected returns, from (0, 1) round to (1, 0)."""
    return np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])


def angle_priors(returns: Array, block: int = 63) -> Array:
    """A weight for each pair: the density of a beta law fitted to the angles of two assets' mean returns.

    The means are taken over consecutive blocks. Blocks with a negative mean are left out, and with fewer than five
    left the weights are equal.
    """
    means = returns[: len(returns) // block * block].reshape(-1, block, 2).mean(axis=1)
    means = means[(means > 0).all(axis=1)]
    if len(means) < 5:
        return np.full(len(_ANGLES), 1 / len(_ANGLES))
    from scipy import stats  # It takes most of a second to import.

    a, b, _, _ = stats.beta.fit(np.arctan2(means[:, 0], means[:, 1]) * 2 / np.pi, floc=0, fscale=1)
    # The density can be infinite at either end, so each angle takes the mass nearest to it.
    return np.diff(stats.beta.cdf(np.clip(np.arange(-0.05, 1.1, 0.1), 0, 1), a, b))


def portfolio_variances(forecasts: Array, realised: Array, expected: Array) -> tuple[Array, Array]:
    """T x K forecast and realised variances of the portfolios for K rows of expected returns."""
    weights = target_return_weights(forecasts, expected)
    return variance_of(weights, forecasts[:, None]), variance_of(weights, realised[:, None])


def engle_colacito_tests(
    first: Array, second: Array, realised: Array, expected: Array, overlap: int = 1
) -> PortfolioTests:
    """Equal portfolio variance under two T x N x N forecasts, for each row of `expected` and for all at once."""
    return tests_of_variances(
        portfolio_variances(first, realised, expected), portfolio_variances(second, realised, expected), overlap
    )


def tests_of_variances(first: tuple[Array, Array], second: tuple[Array, Array], overlap: int) -> PortfolioTests:
    plain = first[1] - second[1]
    weighted = plain / np.sqrt(first[0] * second[0])
    return PortfolioTests(
        mean_is_zero(plain, overlap), _joint(plain, overlap), mean_is_zero(weighted, overlap), _joint(weighted, overlap)
    )


def _joint(differences: Array, overlap: int) -> Verdict:
    """The GMM estimate of one mean that all K series share, tested against zero.

    No series may take a negative weight. They are nearly collinear, and free weights can turn the verdict round.
    """
    n_periods, n_series = differences.shape
    covariance, degrees = newey_west(differences, overlap)
    if not (degrees >= 2 * n_series and covariance.diagonal().min() > 0):
        # Too little data to estimate a weighting matrix.
        return mean_is_zero(differences.mean(axis=1), overlap)
    weights = long_only_weights(covariance)
    # Estimated weights overstate the precision, by a factor known from Hotelling's statistic.
    spare = degrees - int(np.count_nonzero(weights)) + 1
    variance = (degrees / spare) ** 2 * variance_of(weights, covariance) / n_periods
    return t_test(weights @ differences.mean(axis=0), variance, spare)
