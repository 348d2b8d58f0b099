"""The factor double ARCH model (Engle, 2009; Gilder, section 2.2.2)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from covmodels.arrays import Array
from covmodels.estimates import Estimate, Estimated
from covmodels.means.cumulative import cumulative_covariance
from covmodels.means.equations import MEANS, moving_average_estimates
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

        def hindcast(n_ago: int, horizon: int) -> Array:
            own, paths = np.zeros(window.n_assets), margins.paths(horizon, n_ago)
            own[has_own_risk] = paths[:, 1:].sum(axis=0)
            common = cumulative_covariance((), mean.ma, lambda h: np.diag(paths[:h, :1].sum(axis=0)), horizon)
            return np.outer(betas, betas) * common[0, 0] + np.diag(own)

        def estimates() -> list[Estimate]:
            of_alphas, of_betas = (
                1 / len(market) - window.market.mean() * market / (market @ market),
                market / (market @ market),
            )
            found = moving_average_estimates(["the market"], window.market[:, None], mean)
            for name, weights in (("mu", of_alphas), ("market_beta", of_betas)):
                values, errors = weights @ window.returns, np.sqrt(weights**2 @ residuals**2)
                found += [Estimate(asset, name, values[k], errors[k]) for k, asset in enumerate(window.assets)]
            return found + margins.estimates()

        parameters = {
            "betas": dict(zip(window.assets, betas.tolist(), strict=True)),
            "ma": float(mean.ma[0][0, 0]),
            "margins": margins.parameters,
        }
        fallbacks = [*mean.fallbacks, *margins.fallbacks]
        return Estimated(partial(hindcast, 0), parameters, fallbacks, hindcast=hindcast, estimates=estimates)

    def unsuitable(self, window: Window) -> str | None:
        return why_too_short("gjr", window.n_periods)
