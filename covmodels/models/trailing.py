"""Gilder's low-frequency benchmark: the next h periods will be like the last h."""

from dataclasses import dataclass

from covmodels.arrays import Array
from covmodels.protocol import Fit, Model, Window

_FEWEST_PERIODS = 30


@dataclass(frozen=True, kw_only=True)
class Trailing(Model):
    """H = h * the mean of r r' over the last max(h, 30, N + 1) periods"""

    def fit(self, window: Window) -> Fit:
        def forecast(horizon: int) -> Array:
            recent = window.returns[-max(horizon, _FEWEST_PERIODS, window.n_assets + 1) :]
            return horizon * recent.T @ recent / len(recent)

        return Fit(forecast)
