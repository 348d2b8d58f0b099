"""Pooled volatilities, with cross-validated correlations."""

from dataclasses import dataclass

from covmodels.arrays import check_range
from covmodels.models.validated import ValidatedCorrelation
from covmodels.protocol import CannotFit, Fit, Model, Window
from covmodels.volatility.pooled import PooledVariances

_FEWEST_PERIODS = 20


@dataclass(frozen=True, kw_only=True)
class Pooled(Model):
    """H = D C D. D is from one regression for all the assets, and C is the correlation of the standardised returns."""

    correlation_half_life: float = 400
    recent_share: float = 0.4
    ranges: bool = True

    def __post_init__(self) -> None:
        check_range("correlation_half_life", self.correlation_half_life, 5)
        check_range("recent_share", self.recent_share, 0, 0.9)
        if not isinstance(self.ranges, bool):
            raise ValueError(f"ranges must be true or false, not {self.ranges!r}")

    def fit(self, window: Window) -> Fit:
        self._check_length(window)
        variances = PooledVariances(window.returns, window.range_variances if self.ranges else None)
        correlation = ValidatedCorrelation(variances.standardised, self.correlation_half_life)
        return Fit(
            lambda horizon: correlation.covariance(variances.forecast(horizon), horizon, self.recent_share),
            variances.parameters,
        )

    def _check_length(self, window: Window) -> None:
        if window.n_periods < _FEWEST_PERIODS:
            raise CannotFit(f"it needs {_FEWEST_PERIODS} periods")
