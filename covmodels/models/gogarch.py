"""Generalised orthogonal GARCH (van der Weide, 2002), with the rotation found by independent components."""

from dataclasses import dataclass, replace

import numpy as np

from covmodels.arrays import Array, in_standard_form, whitened
from covmodels.models.composed import WithMargins
from covmodels.protocol import Fit, Window

_CONVERGED_GRADIENT = 1e-6
_MAX_ITERATIONS = 1000
_MEMORY = 7


@dataclass(frozen=True, kw_only=True)
class Gogarch(WithMargins):
    """S[t] = Z diag(h[t]) Z', with one volatility process for each independent component."""

    def fit_innovations(self, window: Window, residuals: Array) -> Fit:
        standard, to_callers = in_standard_form(residuals)
        white, loadings = whitened(standard)
        rotation, converged = independent_rotation(white)
        fit = self.fit_factors(white @ rotation, rotation.T @ loadings @ to_callers)
        if converged:
            return fit
        return replace(fit, fallbacks=["the rotation did not converge, so the last one was used", *fit.fallbacks])


def independent_rotation(white: Array) -> tuple[Array, bool]:
    """The rotation that makes the columns' tails heaviest, by the mean of log cosh, and whether it converged.

    This is FastICA's criterion. Its fixed-point iteration often cycles on returns, so limited-memory BFGS descends
    instead, with FastICA's curvature as the first guess.
    """
    identity = np.eye(white.shape[1])
    rotation = identity
    value, gradient, curvature = _contrast(white)
    history: list[tuple[Array, Array]] = []
    for _ in range(_MAX_ITERATIONS):
        if np.abs(gradient).max() < _CONVERGED_GRADIENT:
            return rotation, True
        step = _descent(gradient, curvature, history)
        for _ in range(20):
            trial = rotation @ np.linalg.solve(identity - step / 2, identity + step / 2)
            new_value, new_gradient, new_curvature = _contrast(white @ trial)
            if new_value < value:
                break
            step = step / 2
        else:
            if not history:
                break
            history = []
            continue
        if np.vdot(step, new_gradient - gradient) > 0:
            history = [*history, (step, new_gradient - gradient)][-_MEMORY:]
        rotation, value, gradient, curvature = trial, new_value, new_gradient, new_curvature
    return rotation, False


def _contrast(factors: Array) -> tuple[float, Array, Array]:
    """The criterion, with its gradient and approximate curvature in each plane of rotation."""
    slopes, n_periods = np.tanh(factors), len(factors)
    value = np.sum(np.abs(factors) - np.log(1 + np.abs(slopes))) / n_periods
    moments = factors.T @ slopes / n_periods
    peakedness = 1 - np.einsum("ti,ti->i", slopes, slopes) / n_periods - moments.diagonal()
    return value, moments - moments.T, np.maximum(peakedness + peakedness[:, None], 0.01)


def _descent(gradient: Array, curvature: Array, history: list[tuple[Array, Array]]) -> Array:
    direction, shares = gradient, []
    for step, change in reversed(history):
        shares.append(np.vdot(step, direction) / np.vdot(step, change))
        direction = direction - shares[-1] * change
    direction = direction / curvature
    for (step, change), share in zip(history, reversed(shares), strict=True):
        direction = direction + (share - np.vdot(change, direction) / np.vdot(step, change)) * step
    return -direction
