"""A forecast in which low betas do not last. An optimiser buys the assets whose betas were measured too low."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from covmodels.factors.matrix import Covariance, Factored, with_added
from covmodels.factors.precision import Precision
from covmodels.models.hedged import Hedged
from covmodels.protocol import Fit, Window

_MOST_ADDED, _ASSETS_FOR_HALF = 4.0, 200


@dataclass(frozen=True, kw_only=True)
class Cautious(Hedged):
    """H = S + c (1 1' - b b'), where S is `hedged` and b holds the betas to the equal-weighted portfolio.

    That portfolio's variance stays as it was. With c at that variance every beta would be one, but c is a multiple of
    the least variance of any portfolio, so that a quiet asset stays quiet. The multiple grows with the number of
    assets, as an optimiser's chances to find an error do.
    """

    def fit(self, window: Window) -> Fit:
        hedged = super().fit(window)
        return Fit(lambda horizon: with_betas_nearer_one(hedged.forecast(horizon)))


def with_betas_nearer_one(covariance: Covariance) -> Covariance:
    if isinstance(covariance, Factored):
        ones = np.ones(len(covariance))
        with_average = covariance @ ones / len(ones)
        added = _added(len(ones), with_average.mean(), Precision(covariance) @ ones)
        return with_added(
            covariance, np.column_stack([ones, with_average / with_average.mean()]), np.diag([added, -added])
        )
    betas = covariance.mean(axis=1) / covariance.mean()
    added = _added(len(betas), covariance.mean(), np.linalg.solve(covariance, np.ones(len(betas))))
    return covariance + added * (1 - np.outer(betas, betas))


def _added(n_assets: int, average: float, solved: Any) -> float:
    return min(0.9 * average, _MOST_ADDED * n_assets / (n_assets + _ASSETS_FOR_HALF) * (1 / solved.sum()))
