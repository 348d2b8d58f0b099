"""Pooled volatilities, with cross-validated correlations."""

from dataclasses import dataclass, replace
from typing import ClassVar

from covmodels.arrays import Array, check_range
from covmodels.factors.matrix import Covariance, Factored
from covmodels.models.factor_correlation import FactorCorrelation
from covmodels.models.twins import twins_in
from covmodels.models.validated import ValidatedCorrelation
from covmodels.protocol import CannotFit, Fit, Model, Window
from covmodels.volatility.newcomers import unseen_variances
from covmodels.volatility.pooled import PooledVariances

_FEWEST_PERIODS = 20


@dataclass(frozen=True, kw_only=True)
class Pooled(Model):
    """H = D C D. D is from one regression for all the assets, and C is the correlation of the standardised returns."""

    correlation_half_life: float = 400
    recent_share: float = 0.4
    ranges: bool = True
    factors: int = 10
    """How many directions of C are kept in factor form."""

    has_factor_form: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_range("correlation_half_life", self.correlation_half_life, 5)
        check_range("recent_share", self.recent_share, 0, 0.9)
        check_range("factors", self.factors, 1, 300, whole=True)
        if not isinstance(self.ranges, bool):
            raise ValueError(f"ranges must be true or false, not {self.ranges!r}")

    def fit(self, window: Window) -> Fit:
        self._check_length(window)
        variances = PooledVariances(window.returns, window.range_variances if self.ranges else None)
        correlation = self._correlation(window, variances.standardised)

        def forecast(horizon: int) -> Covariance:
            return with_newcomers_risk(
                correlation.covariance(variances.forecast(horizon), horizon, self.recent_share), window, horizon
            )

        return Fit(forecast, variances.parameters)

    def _correlation(self, window: Window, standardised: Array) -> ValidatedCorrelation | FactorCorrelation:
        if not window.wants_factors:
            return ValidatedCorrelation(standardised, self.correlation_half_life)
        clusters = window.shared("twins", lambda: twins_in(window.returns))
        return FactorCorrelation(standardised, self.correlation_half_life, self.factors, clusters)

    def _check_length(self, window: Window) -> None:
        if window.n_periods < _FEWEST_PERIODS:
            raise CannotFit(f"it needs {_FEWEST_PERIODS} periods")


def with_newcomers_risk(covariance: Covariance, window: Window, horizon: int) -> Covariance:
    if not isinstance(covariance, Factored):
        return covariance
    return replace(covariance, specific=covariance.specific + horizon * unseen_variances(window))
