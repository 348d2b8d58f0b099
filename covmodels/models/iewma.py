"""Iterated EWMA: one half-life for volatilities, a longer one for correlations."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import check_range, decaying_weights, to_correlation, to_covariance, weighted_products
from covmodels.protocol import Fit, Model, Window
from covmodels.recursions import autoregressed

_CLIP = 4.2


@dataclass(frozen=True, kw_only=True)
class IteratedEwma(Model):
    """Variances average r^2. Correlations average z z', where z[t] = r[t] / volatility[t], clipped at 4.2.

    volatility[t] includes r[t], so one wild day does not rule the correlations.
    """

    volatility_half_life: float = 63
    correlation_half_life: float = 125

    def __post_init__(self) -> None:
        check_range("volatility_half_life", self.volatility_half_life, 1)
        check_range("correlation_half_life", self.correlation_half_life, 1)

    def fit(self, window: Window) -> Fit:
        returns, decay = window.returns, 0.5 ** (1 / self.volatility_half_life)
        masses = np.cumsum(decay ** np.arange(window.n_periods))
        variances = autoregressed(returns**2, [decay]) / masses[:, None]
        standardised = np.clip(returns / np.sqrt(np.where(variances > 0, variances, 1)), -_CLIP, _CLIP)
        weights = decaying_weights(0.5 ** (1 / self.correlation_half_life), window.n_periods)
        return Fit.flat(to_covariance(to_correlation(weighted_products(standardised, weights)), variances[-1]))
