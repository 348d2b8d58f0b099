"""Univariate volatilities and no correlation."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array
from covmodels.models.composed import WithMargins
from covmodels.protocol import Fit, Window


@dataclass(frozen=True, kw_only=True)
class Diagonal(WithMargins):
    """S[t] = diag(h[t])"""

    def fit_innovations(self, window: Window, residuals: Array) -> Fit:
        margins = self.margins(window, residuals)
        return Fit(lambda h: np.diag(margins.paths(h).sum(axis=0)), {"margins": margins.parameters}, margins.fallbacks)
