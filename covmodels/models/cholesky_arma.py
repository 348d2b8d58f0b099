"""ARMA(2,1) on each element of the realised covariance's Cholesky factor (Gilder, section 2.2.3)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from covmodels.arrays import Array, canonical_order
from covmodels.estimates import Estimate, Estimated
from covmodels.models.from_realised import FromRealised, has_full_rank
from covmodels.protocol import CannotFit, Fit, Window
from covmodels.realised.arma import fit_arma
from covmodels.wording import counted

_MOST_ASSETS = 100
_BLEND = 0.05


@dataclass(frozen=True, kw_only=True)
class CholeskyArma(FromRealised):
    """H = the sum over days of E[L L']: the product of the forecast factors, plus the covariance of their errors."""

    def fit_realised(self, window: Window, realised: Array) -> Fit:
        order, n_assets = canonical_order(window.returns), window.n_assets
        matrices, fallbacks = realised[:, order[:, None], order], []
        if not has_full_rank(matrices):
            mean = matrices.mean(axis=0)
            if not has_full_rank(mean):
                raise CannotFit("the assets are linearly dependent")
            matrices = (1 - _BLEND) * matrices + _BLEND * mean
            fallbacks.append(f"some days' matrices are singular, so all were mixed with {_BLEND:.0%} of their mean")
        factors = np.asarray(np.linalg.cholesky(matrices), dtype=float)
        columns = [[fit_arma(factors[:, i, k]) for i in range(k, n_assets)] for k in range(n_assets)]
        shocks = [np.atleast_2d(np.cov([arma.residuals for arma in column], bias=True)) for column in columns]
        if failures := sum(not arma.certified for column in columns for arma in column):
            fallbacks.append(f"{counted(failures, 'Cholesky element')} did not converge, so their mean was used")

        def hindcast(n_ago: int, horizon: int) -> Array:
            total, restore = np.zeros((n_assets, n_assets)), np.argsort(order)
            for k, (column, shock) in enumerate(zip(columns, shocks, strict=True)):
                paths = np.array([arma.forecast(horizon, n_ago) for arma in column])
                responses = np.array([arma.impulse_response(horizon) for arma in column])
                total[k:, k:] += paths @ paths.T + shock * ((responses * np.arange(horizon, 0, -1)) @ responses.T)
            return total[np.ix_(restore, restore)]

        def estimates() -> list[Estimate]:
            return [
                own
                for k, column in enumerate(columns)
                for i, arma in enumerate(column, k)
                for own in arma.estimates(f"{names[i]} on {names[k]}")
            ]

        names = [window.assets[i] for i in order]
        return Estimated(partial(hindcast, 0), {"order": names}, fallbacks, hindcast=hindcast, estimates=estimates)

    def unsuitable(self, window: Window) -> str | None:
        if window.n_assets > _MOST_ASSETS:
            return f"it has too many elements to fit at {window.n_assets} assets; the most is {_MOST_ASSETS}"
        return super().unsuitable(window)
