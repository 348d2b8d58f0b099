"""Covariances from option-implied betas and variances (Gilder, section 2.2.5)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from covmodels.arrays import Array
from covmodels.models.one_factor import one_factor_covariance
from covmodels.protocol import CannotFit, Fit, ImpliedHistory, Model, Window
from covmodels.wording import listed

_RECENT_PERIODS = 250
_CORRECTION_HORIZON = 21
_FEWEST_MATURED = 10


@dataclass(frozen=True, kw_only=True)
class OptionImplied(Model):
    """H[i, j] = beta[i] beta[j] V_market, with each asset's implied variance on the diagonal.

    Implied variance runs above realised. `corrected` multiplies each variance and beta by the ratio of what
    happened to what was implied, over past dates whose month has ended.
    """

    corrected: bool = False

    needs_raw_returns: ClassVar[bool] = True

    def fit(self, window: Window) -> Fit:
        implied, reason = window.implied, self.unsuitable(window)
        if reason or implied is None:
            raise CannotFit(reason)
        series = np.column_stack([window.returns, window.market])
        history = np.cov(series[-_RECENT_PERIODS:].T)
        ratios = _corrections(implied, series) if self.corrected else np.ones((2, window.n_assets + 1))

        def forecast(horizon: int) -> Array:
            rates = _at(horizon, implied.horizons, implied.variances[-1] / implied.horizons[:, None]) * ratios[0]
            # An asset without options keeps its past ratio to the market's variance, or its past correlation.
            rates = np.where(np.isnan(rates), history.diagonal() * rates[-1] / history[-1, -1], rates)
            from_history = history[-1] * np.sqrt(rates / (rates[-1] * history.diagonal() * history[-1, -1]))
            betas = _at(horizon, implied.horizons, implied.betas[-1]) * ratios[1]
            return horizon * one_factor_covariance(
                np.where(np.isnan(betas), from_history, betas)[:-1], rates[-1], rates[:-1]
            )

        fallbacks = [
            f"{listed([window.assets[i] for i in np.flatnonzero(lacking)])}: no implied {what}, so history stood in"
            for what, values in (("variance", implied.variances), ("beta", implied.betas))
            if (lacking := np.isnan(values[-1, :, :-1]).any(axis=0)).any()
        ]
        parameters = {"variance_ratios": dict(zip(window.assets, ratios[0].tolist(), strict=False))}
        return Fit(forecast, parameters if self.corrected else {}, fallbacks)

    def unsuitable(self, window: Window) -> str | None:
        if window.implied is None:
            return "there are no option-implied moments up to this date"
        has_variance = ~np.isnan(window.implied.variances[-1]).any(axis=0)
        if not has_variance[-1]:
            return "the market has no usable option chain"
        if has_variance[:-1].mean() < 0.5:
            return "fewer than half of the assets have a usable option chain"
        if self.corrected and len(_matured(window.implied, window.n_periods)) < _FEWEST_MATURED:
            return f"the correction needs {_FEWEST_MATURED} dates of options that are a month old or more"
        return None


def _at(horizon: int, horizons: Array, values: Array) -> Array:
    return np.array([np.interp(horizon, horizons, column) for column in values.T])


def _matured(implied: ImpliedHistory, n_periods: int) -> list[int]:
    return np.flatnonzero((implied.ages >= _CORRECTION_HORIZON) & (implied.ages <= n_periods)).tolist()


def _corrections(implied: ImpliedHistory, series: Array) -> Array:
    """Two rows of ratios, for variances and for betas. Each asset's is the mean of its own and the common one."""
    dates, nearest = _matured(implied, len(series)), np.abs(implied.horizons - _CORRECTION_HORIZON).argmin()
    months = np.array([series[len(series) - int(age) :][:_CORRECTION_HORIZON] for age in implied.ages[dates]])
    variances = np.mean(months**2, axis=1)
    happened = variances, np.mean(months * months[:, :, -1:], axis=1)
    expected = (
        implied.variances[dates, nearest] / implied.horizons[nearest],
        implied.betas[dates, nearest] * variances[:, -1:],
    )
    # The market's beta is 1 by definition, which is no evidence about the assets'.
    expected[1][:, -1] = np.nan
    ratios = np.ones((2, series.shape[1]))
    for row, outcome, forecast in zip(ratios, happened, expected, strict=True):
        has_data = np.sum(~np.isnan(forecast), axis=0) >= _FEWEST_MATURED
        if has_data.any():
            own = np.sum(outcome * ~np.isnan(forecast), axis=0)[has_data] / np.nansum(forecast, axis=0)[has_data]
            row[:] = own.mean()
            row[has_data] = (own + own.mean()) / 2
    return ratios
