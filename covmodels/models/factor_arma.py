"""Realised betas, and ARMA(2,1) on log realised variances (Gilder, section 2.2.4)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, check_range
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
        with_market = realised[-self.beta_days :, -1].mean(axis=0)
        betas = with_market[:-1] / with_market[-1]
        armas = list(zip([*window.assets, "the market"], map(fit_arma, log_variances(realised).T), strict=True))

        def forecast(horizon: int) -> Array:
            variances = [
                lognormal_means(arma.forecast(horizon), arma.impulse_response(horizon), arma.residuals.var()).sum()
                for _, arma in armas
            ]
            return one_factor_covariance(betas, float(variances[-1]), np.array(variances[:-1]))

        parameters = {
            "betas": dict(zip(window.assets, betas.tolist(), strict=True)),
            "log_variances": {name: {"mean": arma.mean, "ar": arma.ar, "ma": arma.ma} for name, arma in armas},
        }
        failed = [name for name, arma in armas if not arma.certified]
        return Fit(forecast, parameters, [f"{listed(failed)}: no convergence, so the mean was used"] if failed else [])
