"""Equal weights over the window, or over its last periods."""

from dataclasses import dataclass

from covmodels.arrays import check_range
from covmodels.protocol import Fit, Model, Window


@dataclass(frozen=True, kw_only=True)
class Sample(Model):
    """H = sum of (r - mean)(r - mean)' / T"""

    periods: int | None = None

    def __post_init__(self) -> None:
        if self.periods is not None:
            check_range("periods", self.periods, 2, whole=True)

    def fit(self, window: Window) -> Fit:
        returns = window.returns[-(self.periods or window.n_periods) :]
        centred = returns - returns.mean(axis=0)
        return Fit.flat(centred.T @ centred / len(centred))
