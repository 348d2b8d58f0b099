"""Realised betas, and ARMA(2,1) on log realised variances (Gilder, section 2.2.4)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from covmodels.arrays import Array, check_range
from covmodels.estimates import Estimate, Estimated
from covmodels.models.from_realised import FromRealised, log_variances, lognormal_means
from covmodels.models.one_factor import one_factor_covariance
from covmodels.protocol import Fit, Window
from covmodels.realised.arma import fit_arma
from covmodels.wording import listed


@dataclass(frozen=True, kw_only=True)
class FactorArma(FromRealised):
    """H[i, j] = beta[i] beta[j] V_market, with each asset's own forecast on the diagonal."""

    beta_days: int = 30

    def __post_init__(self) -> None:
        check_range("beta_days", self.beta_days, 1, whole=True)

    def fit_realised(self, window: Window, realised: Array) -> Fit:
        def betas(n_ago: int) -> Array:
            with_market = realised[: len(realised) - n_ago][-self.beta_days :, -1].mean(axis=0)
            return with_market[:-1] / with_market[-1]

        def estimates() -> list[Estimate]:
            daily = np.mean(realised[:, -1, :-1] / realised[:, -1, -1:], axis=0)
            mean_betas = [Estimate(name, "mean_realised_beta", daily[k], None) for k, name in enumerate(window.assets)]
            return [own for name, arma in armas for own in arma.estimates(name)] + mean_betas

        armas = list(zip([*window.assets, "the market"], map(fit_arma, log_variances(realised).T), strict=True))

        def hindcast(n_ago: int, horizon: int) -> Array:
            variances = [
                lognormal_means(
                    arma.forecast(horizon, n_ago), arma.impulse_response(horizon), arma.residuals.var()
                ).sum()
                for _, arma in armas
            ]
            return one_factor_covariance(betas(n_ago), float(variances[-1]), np.array(variances[:-1]))

        parameters = {
            "betas": dict(zip(window.assets, betas(0).tolist(), strict=True)),
            "log_variances": {name: {"mean": arma.mean, "ar": arma.ar, "ma": arma.ma} for name, arma in armas},
        }
        failed = [name for name, arma in armas if not arma.certified]
        fallbacks = [f"{listed(failed)}: no convergence, so the mean was used"] if failed else []
        return Estimated(partial(hindcast, 0), parameters, fallbacks, hindcast=hindcast, estimates=estimates)
