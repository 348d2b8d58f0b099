"""The factor double ARCH model (Engle, 2009; Gilder, section 2.2.2)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array
from covmodels.means.cumulative import cumulative_covariance
from covmodels.means.equations import MEANS
from covmodels.models.margins import Margins, why_too_short
from covmodels.protocol import CannotFit, Fit, Model, Window


@dataclass(frozen=True, kw_only=True)
class FactorDoubleArch(Model):
    """H = beta beta' V_market + diag(V_residual), with an MA(1)-GJR market and GJR residuals."""

    def fit(self, window: Window) -> Fit:
        centred, market = window.returns - window.returns.mean(axis=0), window.market - window.market.mean()
        if market.std() <= 1e-8 * centred.std(axis=0).min():
            raise CannotFit("the market proxy does not move")
        betas = market @ centred / (market @ market)
        residuals = centred - np.outer(market, betas)
        # An asset that is the market itself has no residual to model.
        has_own_risk = residuals.std(axis=0) > 1e-6 * centred.std(axis=0)
        names = [asset for asset, has in zip(window.assets, has_own_risk, strict=True) if has]
        mean = MEANS["ma1"](market[:, None])
        series = np.column_stack([mean.residuals, residuals[:, has_own_risk]])
        margins = Margins(series, ["the market", *names], "gjr", "normal")

        def forecast(horizon: int) -> Array:
            own = np.zeros(window.n_assets)
            own[has_own_risk] = margins.paths(horizon)[:, 1:].sum(axis=0)
            common = cumulative_covariance((), mean.ma, lambda h: np.diag(margins.paths(h)[:, :1].sum(axis=0)), horizon)
            return np.outer(betas, betas) * common[0, 0] + np.diag(own)

        parameters = {
            "betas": dict(zip(window.assets, betas.tolist(), strict=True)),
            "ma": float(mean.ma[0][0, 0]),
            "margins": margins.parameters,
        }
        return Fit(forecast, parameters, [*mean.fallbacks, *margins.fallbacks])

    def unsuitable(self, window: Window) -> str | None:
        return why_too_short("gjr", window.n_periods)
