"""BEKK(1,1) (Engle and Kroner, 1995), and its restriction to diagonal matrices, the vector-diagonal model."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from covmodels.arrays import Array, in_standard_form, smallest_correlation_eigenvalue
from covmodels.means.equations import largest_root
from covmodels.models.bekk_likelihood import BekkLikelihood, BekkParameters
from covmodels.models.ccc import Ccc
from covmodels.models.composed import WithMean
from covmodels.optimiser import Optimum
from covmodels.optimiser.quasi_newton import minimise
from covmodels.protocol import Fit, Window

_STARTS = ((0.05, 0.92), (0.15, 0.6))
_FEWEST_PERIODS = 100


@dataclass(frozen=True, kw_only=True)
class VectorDiagonal(WithMean):
    """S[t] = C C' + (p p') * (e[t-1] e[t-1]') + (q q') * S[t-1], element by element"""

    _most_assets: ClassVar[int] = 20

    def fit_innovations(self, window: Window, residuals: Array) -> Fit:
        if smallest_correlation_eigenvalue(residuals) < 1e-6:
            return self._constant_correlation(window, residuals, "the assets are linearly dependent")
        standard, to_callers = in_standard_form(residuals)
        likelihood = BekkLikelihood(standard, is_diagonal=True, has_tails=self.errors == "t")
        best = window.shared(("vector_diagonal", self.mean, self.errors), lambda: _climb_diagonal(likelihood))
        fit, reasons = self._finish(likelihood, best, to_callers)
        if fit is None:
            return self._constant_correlation(window, residuals, " and ".join(reasons))
        return replace(fit, fallbacks=[f"{reason}, so vector_diagonal was used" for reason in reasons])

    def unsuitable(self, window: Window) -> str | None:
        if window.n_assets > self._most_assets:
            return f"it has too many parameters for {window.n_assets} assets; the most is {self._most_assets}"
        if window.n_periods < _FEWEST_PERIODS:
            return f"it needs {_FEWEST_PERIODS} observations, and the window has {window.n_periods}"
        return super().unsuitable(window)

    def _finish(self, likelihood: BekkLikelihood, diagonal: Optimum, to_callers: Array) -> tuple[Fit | None, list[str]]:
        """The richest sound fit, if there is one, and what was wrong with the others."""
        fault = _fault(likelihood, diagonal)
        if fault:
            return None, [f"the vector-diagonal fit {fault}"]
        return _forecaster(likelihood, diagonal.point, to_callers), []

    def _constant_correlation(self, window: Window, residuals: Array, reason: str) -> Fit:
        fit = Ccc(mean=self.mean, errors=self.errors).fit_innovations(window, residuals)
        return replace(fit, fallbacks=[f"{reason}, so ccc was used", *fit.fallbacks])


@dataclass(frozen=True, kw_only=True)
class Bekk(VectorDiagonal):
    """S[t] = C C' + A e[t-1] e[t-1]' A' + B S[t-1] B'. The search starts from the vector-diagonal optimum."""

    _most_assets: ClassVar[int] = 10

    def _finish(self, likelihood: BekkLikelihood, diagonal: Optimum, to_callers: Array) -> tuple[Fit | None, list[str]]:
        full = replace(likelihood, is_diagonal=False)
        best = minimise(full, full.pack(likelihood.unpack(diagonal.point)), max_iterations=1500)
        fault = _fault(full, best)
        if not fault:
            return _forecaster(full, best.point, to_callers), []
        fit, reasons = super()._finish(likelihood, diagonal, to_callers)
        return fit, [f"the full BEKK {fault}", *reasons]


def _fault(likelihood: BekkLikelihood, optimum: Optimum) -> str | None:
    if not optimum.certified:
        return "did not converge"
    # Damping an explosive fit is no cure: it drags down the long-run variance of every other asset.
    persistence = _persistence(likelihood.unpack(optimum.point))
    return f"has a persistence of {persistence:.4f}" if persistence >= 1 else None


def _persistence(parameters: BekkParameters) -> float:
    return largest_root(np.kron(parameters.shock, parameters.shock) + np.kron(parameters.memory, parameters.memory))


def _climb_diagonal(likelihood: BekkLikelihood) -> Optimum:
    identity, root = np.eye(len(likelihood.start)), np.linalg.cholesky(likelihood.start)
    climbs = []
    for alpha, beta in _STARTS:
        start = BekkParameters(math.sqrt(1 - alpha - beta) * root, alpha**0.5 * identity, beta**0.5 * identity, 8.0)
        climbs.append(minimise(likelihood, likelihood.pack(start), max_iterations=1000))
    return min(climbs, key=lambda climb: (not climb.certified, climb.value))


def _forecaster(likelihood: BekkLikelihood, point: Array, to_callers: Array) -> Fit:
    root, shock, memory, nu = likelihood.unpack(point)
    periods = [likelihood.next_covariance(point)]

    def forecast(horizon: int) -> Array:
        while len(periods) < horizon:
            periods.append(root @ root.T + shock @ periods[-1] @ shock.T + memory @ periods[-1] @ memory.T)
        return to_callers.T @ np.sum(periods[:horizon], axis=0) @ to_callers

    n_periods, from_callers = len(likelihood.residuals), np.linalg.inv(to_callers.T)
    parameters = {
        "intercept": (to_callers.T @ root @ root.T @ to_callers).tolist(),
        "a": (to_callers.T @ shock @ from_callers).tolist(),
        "b": (to_callers.T @ memory @ from_callers).tolist(),
        "persistence": _persistence(likelihood.unpack(point)),
        "loglikelihood": -n_periods * float(likelihood(point)[0] + np.linalg.slogdet(to_callers)[1]),
        **({"nu": nu} if likelihood.has_tails else {}),
    }
    return Fit(forecast, parameters)
