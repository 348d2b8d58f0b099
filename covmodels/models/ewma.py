"""Exponentially weighted averages of cross-products (RiskMetrics; Litterman and Winkelmann, 1998)."""

from dataclasses import dataclass

from covmodels.arrays import check_range, decaying_weights, weighted_products
from covmodels.protocol import Fit, Model, Window


@dataclass(frozen=True, kw_only=True)
class Ewma(Model):
    """H = span * sum of w[t] x[t] x[t]', where x[t] is the mean of the last `span` demeaned returns.

    The weights fall by `decay` a period and sum to one.
    """

    decay: float = 0.94
    span: int = 1

    def __post_init__(self) -> None:
        check_range("decay", self.decay, 0.01, 1)
        check_range("span", self.span, 1, whole=True)

    def fit(self, window: Window) -> Fit:
        centred = window.returns - window.returns.mean(axis=0)
        span = min(self.span, window.n_periods - 1)
        n_rows = window.n_periods - span + 1
        averages = sum((centred[lag : lag + n_rows] for lag in range(1, span)), centred[:n_rows]) / span
        return Fit.flat(span * weighted_products(averages, decaying_weights(self.decay, n_rows)))
