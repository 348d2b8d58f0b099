"""Error laws with unit variance, and the likelihood of residuals given their variances."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, zeta

from covmodels.arrays import Array
from covmodels.compiled import kernel

DEGREES_OF_FREEDOM = (2.05, 500.0)
_LOG_TWO_PI = math.log(2 * math.pi)


@dataclass(frozen=True)
class ErrorLaw:
    """Student's t with `nu` degrees of freedom, or the normal law if `nu` is infinite."""

    nu: float = math.inf

    def absolute_moment(self, power: float) -> float:
        """E|z|^power; the normal law's where the t has none, or is about to lose it."""
        normal = 2 ** (power / 2) * math.gamma((power + 1) / 2) / math.sqrt(math.pi)
        if math.isinf(self.nu) or (power > 2 and power > self.nu - 1):
            return normal
        log_ratio = math.lgamma((self.nu - power) / 2) - math.lgamma(self.nu / 2)
        return normal * ((self.nu - 2) / 2) ** (power / 2) * math.exp(log_ratio)


def normal_likelihood(squares: Array, variances: Array, derivatives: Array) -> tuple[float, Array, Array]:
    """The log-likelihood, with its gradient and expected information in the variance parameters."""
    size = len(derivatives)
    terms = np.zeros((size + 2, size))
    value = _variance_terms(squares, variances, derivatives, 0.0, terms)
    return value - 0.5 * len(squares) * _LOG_TWO_PI, terms[size], terms[:size]


def student_likelihood(squares: Array, variances: Array, derivatives: Array, nu: float) -> tuple[float, Array, Array]:
    """As `normal_likelihood`, with 1 / nu as a last parameter: in it the likelihood is close to quadratic."""
    n, size = len(squares), len(derivatives)
    terms, full = np.zeros((size + 2, size)), np.zeros((size + 1, size + 1))
    value = _variance_terms(squares, variances, derivatives, nu, terms)
    if value == -math.inf:
        return value, np.zeros(size + 1), full
    information, gradient, mean_derivative = terms[:size], terms[size], terms[size + 1]
    ratios = squares / (variances[:n] * (nu - 2))
    log_kernel = float(np.log1p(ratios).sum())
    by_nu = 0.5 * (n * _constant_slope(nu) - log_kernel + (nu + 1) / (nu - 2) * float((ratios / (1 + ratios)).sum()))
    own = (zeta(2, nu / 2) - zeta(2, (nu + 1) / 2)) / 4 - (nu + 4) * (nu - 3) / (
        2 * (nu + 1) * (nu + 3) * (nu - 2) ** 2
    )
    full[:size, :size] = information * nu / (nu + 3)
    full[size, :size] = full[:size, size] = -(nu**2) * mean_derivative * 3 / ((nu + 1) * (nu - 2) * (nu + 3))
    full[size, size] = n * own * nu**4
    return value + n * _constant(nu) - (nu + 1) / 2 * log_kernel, np.append(gradient, -(nu**2) * by_nu), full


def log_densities(residuals: Array, variances: Array, nu: float) -> Array:
    """Each period's share of the log-likelihood."""
    ratios = residuals**2 / variances
    if math.isinf(nu):
        return -0.5 * (_LOG_TWO_PI + np.log(variances) + ratios)
    return _constant(nu) - 0.5 * np.log(variances) - (nu + 1) / 2 * np.log1p(ratios / (nu - 2))


def _constant(nu: float) -> float:
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2))


def _constant_slope(nu: float) -> float:
    return float(digamma((nu + 1) / 2) - digamma(nu / 2)) - 1 / (nu - 2)


@kernel
def _variance_terms(squares: Array, variances: Array, derivatives: Array, nu: float, terms: Array) -> float:
    """Fill `terms` with the information matrix, the gradient, and the summed derivatives of the log variances.

    nu = 0 stands for the normal law. The result is the part of the log-likelihood that both laws share, with the
    normal's quadratic term.
    """
    n, size = len(squares), len(derivatives)
    inverse, pull = np.empty(n), np.empty(n)
    value, n_valid = 0.0, 0
    for t in range(n):
        inverse[t] = 1.0 / variances[t]
        n_valid += (variances[t] > 1e-18) & (variances[t] < 1e18)
        pull[t] = squares[t] * inverse[t]
    if n_valid < n:
        return -np.inf
    if nu == 0.0:
        for t in range(n):
            value -= 0.5 * pull[t]
    else:
        for t in range(n):
            pull[t] = (nu + 1.0) * pull[t] / (nu - 2.0 + pull[t])
    # One logarithm serves sixteen periods; the limits above keep their product in range.
    for block in range(n // 16):
        product = 1.0
        for t in range(16):
            product *= variances[np.uint64(16 * block + t)]
        value -= 0.5 * np.log(product)
    for t in range(n - n % 16, n):
        value -= 0.5 * np.log(variances[t])
    for i in range(size):
        row = derivatives[i]
        slope = level = own = 0.0
        for t in range(n):
            relative = inverse[t] * row[t]
            slope += pull[t] * relative
            level += relative
            own += relative * relative
        terms[i, i], terms[size, i], terms[size + 1, i] = 0.5 * own, 0.5 * (slope - level), level
        for j in range(i):
            other, cross = derivatives[j], 0.0
            for t in range(n):
                cross += (row[t] * inverse[t]) * (other[t] * inverse[t])
            terms[i, j] = terms[j, i] = 0.5 * cross
    return value
