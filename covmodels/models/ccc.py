"""Constant conditional correlation (Bollerslev, 1990)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, to_correlation
from covmodels.models.composed import WithMargins
from covmodels.protocol import Fit, Window


@dataclass(frozen=True, kw_only=True)
class Ccc(WithMargins):
    """S[t] = D[t] R D[t], where R is the correlation of the standardised residuals."""

    def fit_innovations(self, window: Window, residuals: Array) -> Fit:
        margins = self.margins(window, residuals)
        correlation = to_correlation(margins.standardised.T @ margins.standardised)

        def forecast(horizon: int) -> Array:
            deviations = np.sqrt(margins.paths(horizon))
            return correlation * (deviations.T @ deviations)

        return Fit(forecast, {"margins": margins.parameters}, margins.fallbacks)
