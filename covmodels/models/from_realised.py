"""What the models of realised covariances share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from covmodels.arrays import Array
from covmodels.protocol import CannotFit, Fit, Model, Window


@dataclass(frozen=True, kw_only=True)
class FromRealised(Model):
    _fewest_days: ClassVar[int] = 60

    @abstractmethod
    def fit_realised(self, window: Window, realised: Array) -> Fit:
        """`realised` holds the market in its last row and column."""

    def fit(self, window: Window) -> Fit:
        reason = FromRealised.unsuitable(self, window)
        if reason or window.realised is None:
            raise CannotFit(reason)
        return self.fit_realised(window, window.realised)

    def unsuitable(self, window: Window) -> str | None:
        if window.realised is None:
            return "there are no realised covariances up to this date"
        if len(window.realised) < self._fewest_days:
            return f"it needs {self._fewest_days} days of realised covariances, and has {len(window.realised)}"
        return None


def has_full_rank(matrices: Array) -> bool:
    """Whether one matrix, or each of a stack, has no correlation eigenvalue near zero."""
    try:
        np.linalg.cholesky(matrices * (1 - 1e-5 * np.eye(matrices.shape[-1])))
    except np.linalg.LinAlgError:
        return False
    return True


def log_variances(realised: Array) -> Array:
    variances = np.diagonal(realised, axis1=1, axis2=2)
    return np.log(np.maximum(variances, 1e-4 * variances.mean(axis=0)))


def lognormal_means(log_path: Array, response: Array, shock_variance: float) -> Array:
    """The expected exp(x) in each period, from the forecasts of x and its impulse response."""
    return np.exp(log_path + shock_variance * np.cumsum(response**2) / 2)
