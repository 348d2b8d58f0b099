"""BEKK's likelihood under normal or multivariate t errors, with its gradient by a backward pass."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, expit, logit

from covmodels.arrays import Array, Mask
from covmodels.compiled import kernel
from covmodels.volatility.errors import DEGREES_OF_FREEDOM

_LOWEST_NU, _NU_RANGE = DEGREES_OF_FREEDOM[0], DEGREES_OF_FREEDOM[1] - DEGREES_OF_FREEDOM[0]


class BekkParameters(NamedTuple):
    root: Array
    shock: Array
    memory: Array
    nu: float


@dataclass(frozen=True)
class BekkLikelihood:
    """Called with a point, it gives the negative log-likelihood per period and its gradient."""

    residuals: Array
    is_diagonal: bool
    has_tails: bool

    @cached_property
    def start(self) -> Array:
        return self.residuals.T @ self.residuals / len(self.residuals)

    def pack(self, parameters: BekkParameters) -> Array:
        tails = [logit(np.clip((parameters.nu - _LOWEST_NU) / _NU_RANGE, 1e-9, 1 - 1e-9))] if self.has_tails else []
        return np.append(np.array(parameters[:3])[self._is_free], tails)

    def unpack(self, point: Array) -> BekkParameters:
        matrices = np.zeros(self._is_free.shape)
        matrices[self._is_free] = point[: len(point) - self.has_tails]
        nu = _LOWEST_NU + _NU_RANGE * float(expit(point[-1])) if self.has_tails else math.inf
        return BekkParameters(matrices[0], matrices[1], matrices[2], nu)

    def next_covariance(self, point: Array) -> Array:
        root, shock, memory, _ = self.unpack(point)
        return _covariances(root @ root.T, self.residuals @ shock.T, memory, self.start)[-1]

    def __call__(self, point: Array) -> tuple[float, Array]:
        root, shock, memory, nu = self.unpack(point)
        n_periods, n_assets = self.residuals.shape
        news = self.residuals @ shock.T
        covariances = _covariances(root @ root.T, news, memory, self.start)[:-1]
        inverses, log_determinant = _inverted(covariances)
        if not math.isfinite(log_determinant):
            return math.inf, point
        solved = np.einsum("tij,tj->ti", inverses, self.residuals)
        distances = np.einsum("ti,ti->t", solved, self.residuals)
        value, weights, by_tails = _student(distances, n_assets, nu) if self.has_tails else _normal(distances, n_assets)
        # pulls[t] is twice the derivative by covariances[t + 1], through every later period too.
        pulls = _carried_back(inverses, solved, weights, memory)[1:]
        by_shock = np.einsum("tij,tj->ti", pulls, news[:-1]).T @ self.residuals[:-1]
        by_memory = (pulls.reshape(-1, n_assets) @ memory).reshape(pulls.shape)
        by_memory = by_memory.transpose(1, 0, 2).reshape(n_assets, -1) @ covariances[:-1].reshape(-1, n_assets)
        gradient = np.array([pulls.sum(axis=0) @ root, by_shock, by_memory])[self._is_free] / n_periods
        return value + log_determinant / (2 * n_periods), np.append(gradient, by_tails)

    @cached_property
    def _is_free(self) -> Mask:
        n_assets = self.residuals.shape[1]
        dynamics = np.eye(n_assets) if self.is_diagonal else np.ones((n_assets, n_assets))
        return np.array([np.tri(n_assets), dynamics, dynamics], dtype=bool)


def _normal(distances: Array, n_assets: int) -> tuple[float, Array, list[float]]:
    return (distances.mean() + n_assets * math.log(2 * math.pi)) / 2, np.ones(len(distances)), []


def _student(distances: Array, n_assets: int, nu: float) -> tuple[float, Array, list[float]]:
    """The loss without the determinant, each period's weight in the gradient, and the slope in nu's logit."""
    half, log_kernel = (nu + n_assets) / 2, np.log1p(distances / (nu - 2)).mean()
    value = math.lgamma(nu / 2) - math.lgamma(half) + n_assets / 2 * math.log(math.pi * (nu - 2)) + half * log_kernel
    weights = 2 * half / (nu - 2 + distances)
    by_nu = (digamma(nu / 2) - digamma(half) + log_kernel + (n_assets - np.mean(weights * distances)) / (nu - 2)) / 2
    share = (nu - _LOWEST_NU) / _NU_RANGE
    return value, weights, [by_nu * _NU_RANGE * share * (1 - share)]


@kernel
def _add_sandwich(outer: Array, inner: Array, total: Array, scratch: Array) -> None:
    """total += outer inner outer', for a symmetric inner. Zeros are skipped, which makes the diagonal case quick."""
    n = len(outer)
    for i in range(n):
        for j in range(n):
            scratch[j, i] = 0.0
        for k in range(n):
            if outer[i, k] != 0.0:
                for j in range(n):
                    scratch[j, i] += outer[i, k] * inner[k, j]
    for i in range(n):
        for k in range(n):
            if outer[i, k] != 0.0:
                for j in range(n):
                    total[i, j] += outer[i, k] * scratch[k, j]


@kernel
def _covariances(intercept: Array, news: Array, memory: Array, start: Array) -> Array:
    n_periods, n = news.shape
    covariances, scratch = np.empty((n_periods + 1, n, n)), np.empty((n, n))
    for t in range(n_periods + 1):
        for i in range(n):
            for j in range(n):
                covariances[t, i, j] = intercept[i, j] + news[t - 1, i] * news[t - 1, j] if t else start[i, j]
        if t:
            _add_sandwich(memory, covariances[t - 1], covariances[t], scratch)
    return covariances


@kernel
def _inverted(covariances: Array) -> tuple[Array, float]:
    """Gauss-Jordan inverses, and the sum of the log determinants: NaN if a matrix is not positive definite."""
    inverses, log_determinant, n = covariances.copy(), 0.0, covariances.shape[1]
    for matrix in inverses:
        determinant = 1.0
        for k in range(n):
            pivot = matrix[k, k] if matrix[k, k] > 1e-12 else np.nan
            determinant *= pivot
            matrix[k, k] = 1.0
            for j in range(n):
                matrix[k, j] /= pivot
            for i in range(n):
                if i != k:
                    factor, matrix[i, k] = matrix[i, k], 0.0
                    for j in range(n):
                        matrix[i, j] -= factor * matrix[k, j]
        log_determinant += np.log(determinant)
    return inverses, log_determinant


@kernel
def _carried_back(inverses: Array, solved: Array, weights: Array, memory: Array) -> Array:
    n_periods, n = solved.shape
    pulls, scratch, transposed = np.empty((n_periods, n, n)), np.empty((n, n)), memory.T.copy()
    for t in range(n_periods - 1, -1, -1):
        for i in range(n):
            for j in range(n):
                pulls[t, i, j] = inverses[t, i, j] - weights[t] * solved[t, i] * solved[t, j]
        if t < n_periods - 1:
            _add_sandwich(transposed, pulls[t + 1], pulls[t], scratch)
    return pulls
