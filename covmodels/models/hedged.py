"""The market, plus what was left after hedging each asset with the beta known the period before."""

from dataclasses import dataclass, replace

import numpy as np

from covmodels.arrays import Array
from covmodels.factors.matrix import Covariance, Factored
from covmodels.models.pooled import Pooled, with_newcomers_risk
from covmodels.protocol import CannotFit, Fit, Window
from covmodels.volatility.averages import averaged, known_before
from covmodels.volatility.jumps import without_jumps
from covmodels.volatility.pooled import PooledVariances

_HALF_LIVES, _CLIP = (40, 300), 4.0
_PERIODS_A_BETA_LASTS = 100


@dataclass(frozen=True, kw_only=True)
class Hedged(Pooled):
    """H = b b' v + D C D, with pooled variances for the market and for the residuals, and a cross-validated C.

    A rise in an asset's own risk thus leaves its beta alone.
    """

    recent_share: float = 0.0
    factors: int = 55

    def fit(self, window: Window) -> Fit:
        self._check_length(window)
        if window.market.std() <= 1e-8 * window.returns.std(axis=0).min():
            raise CannotFit("the market proxy does not move")
        betas, common, own = window.shared(("hedged", self.ranges), lambda: _parts(window, self.ranges))
        correlation = window.shared(
            ("hedged", self.ranges, self.correlation_half_life, self.factors),
            lambda: self._correlation(window, own.standardised),
        )

        def forecast(horizon: int) -> Covariance:
            residual = correlation.covariance(own.forecast(horizon), horizon, self.recent_share)
            residual = with_newcomers_risk(residual, window, horizon)
            if isinstance(residual, Factored):
                market = betas * np.sqrt(common.forecast(horizon))
                return replace(residual, common=np.column_stack([residual.common, market]))
            return np.outer(betas, betas) * common.forecast(horizon) + residual

        return Fit(forecast, {"market": common.parameters, "residuals": own.parameters})

    def unsuitable(self, window: Window) -> str | None:
        return "one asset has no market to hedge with" if window.n_assets < 2 else None


def _parts(window: Window, uses_ranges: bool) -> tuple[Array, PooledVariances, PooledVariances]:
    """The newest betas, and the variances of the market and of the residuals."""
    returns, market = window.returns, window.market[:, None]
    ordinary = returns
    if window.has_average_as_market:
        # Otherwise one asset's jump would move the market, and so pass for a high beta.
        ordinary = without_jumps(returns)
        market = ordinary.mean(axis=1, keepdims=True)
    betas = moving_betas(ordinary, market)
    residuals = returns - known_before(betas) * market
    ranges, common, own = window.range_variances if uses_ranges else None, None, None
    if ranges is not None:
        slow = averaged(returns**2, 40) + 1e-300
        own = ranges * averaged(residuals**2, 40) / slow
        # The market has no bars of its own, and is about as lively as the assets' bars are on average.
        liveliness = np.minimum(np.where(np.isnan(ranges), returns**2, ranges) / known_before(slow), 100)
        level = liveliness.mean(axis=1, keepdims=True)
        common = level * averaged(market**2, 80) / (averaged(level, 80) + 1e-300)
    return betas[-1], PooledVariances(market, common), PooledVariances(residuals, own)


def moving_betas(returns: Array, market: Array) -> Array:
    """After each period. Each is drawn to the others' mean as far as it is in doubt (Vasicek, 1973).

    So a bond's beta of nothing, which its small returns leave in no doubt, stays beside the stocks' betas of one.
    """
    deviations, usual = (
        np.sqrt(known_before(averaged(own**2, half_life)) + 1e-3 * own.var(axis=0))
        for own, half_life in ((market, 20), (returns, 40))
    )
    reach = _CLIP * usual * np.maximum(np.minimum(np.abs(market) / deviations, _CLIP), 1)
    # A crash must not be clipped from the assets and left in the market.
    scale = np.minimum(_CLIP * deviations / (np.abs(market) + 1e-300), 1)
    moves, common = np.clip(returns * scale, -reach, reach), market * scale
    products, squares = moves * common / deviations, common**2 / deviations
    betas = np.mean([averaged(products, own) / (averaged(squares, own) + 1e-300) for own in _HALF_LIVES], axis=0)
    counts = np.minimum(np.arange(1, len(returns) + 1), _PERIODS_A_BETA_LASTS)[:, None]
    doubts = averaged((moves - betas * common) ** 2, 80) / (counts * averaged(common**2, 80) + 1e-300)
    shares = doubts / (doubts + betas.var(axis=1, keepdims=True) + 1e-300)
    return betas + shares * (betas.mean(axis=1, keepdims=True) - betas)
