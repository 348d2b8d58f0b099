"""Multivariate long-memory EWMA (RiskMetrics 2006; Harris and Nguyen, equations 8 and 9)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import decaying_weights, weighted_products
from covmodels.protocol import Fit, Model, Window
from covmodels.volatility.lm_ewma import DECAYS, component_weights


@dataclass(frozen=True, kw_only=True)
class LongMemoryEwma(Model):
    """A mix of 15 exponential averages of r r'. The longer the horizon, the more the slow ones count."""

    def fit(self, window: Window) -> Fit:
        by_component = np.array([decaying_weights(decay, window.n_periods) for decay in DECAYS])
        return Fit(lambda h: weighted_products(window.returns, component_weights(h).sum(axis=0) @ by_component))
