"""A forecast in which low betas do not last. An optimiser buys the assets whose betas were measured too low."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array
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


def with_betas_nearer_one(covariance: Array) -> Array:
    n_assets, average = len(covariance), covariance.mean()
    betas, least = covariance.mean(axis=1) / average, 1 / np.linalg.solve(covariance, np.ones(n_assets)).sum()
    added = min(0.9 * average, _MOST_ADDED * n_assets / (n_assets + _ASSETS_FOR_HALF) * least)
    return covariance + added * (1 - np.outer(betas, betas))
