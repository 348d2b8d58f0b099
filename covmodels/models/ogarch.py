"""Orthogonal GARCH (Alexander and Chibumba, 1997)."""

from dataclasses import dataclass

from covmodels.arrays import Array, whitened
from covmodels.models.composed import WithMargins
from covmodels.protocol import Fit, Window


@dataclass(frozen=True, kw_only=True)
class Ogarch(WithMargins):
    """S[t] = W diag(h[t]) W', with one volatility process for each principal component."""

    def fit_innovations(self, window: Window, residuals: Array) -> Fit:
        return self.fit_factors(*whitened(residuals))
