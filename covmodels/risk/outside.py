"""Adding to a forecast the series that it lacks, such as an index: each is a mix of the assets, plus a rest."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, decaying_weights, weighted_products
from covmodels.risk.operators import Operator

_MOST_PERIODS = 504
_DECAY = 0.985
_RIDGES = np.logspace(-6, 2, 17)


@dataclass(frozen=True)
class Projection:
    mixes: Array
    """N x K"""
    rest: Array
    """The K x K covariance, for one period, of what the mixes miss out of sample."""

    @classmethod
    def of(cls, assets: Array, others: Array) -> "Projection":
        """By ridge regressions on T x N returns, each with the ridge that does best on a period left out."""
        assets, others = assets[-_MOST_PERIODS:], others[-_MOST_PERIODS:]
        scales = np.sqrt(np.mean(assets**2, axis=0)) + 1e-300
        left, sizes, right = np.linalg.svd(assets / scales, full_matrices=False)
        shares = sizes**2 / (sizes**2 + len(assets) * _RIDGES[:, None])
        mixes, misses = [], []
        for other in others.T:
            along = left.T @ other
            errors = (other - (shares * along) @ left.T) / (1 - shares @ left.T**2)
            best = np.argmin(np.sum(errors**2, axis=1))
            mixes.append(right.T @ (shares[best] * along / np.maximum(sizes, 1e-300)) / scales)
            misses.append(errors[best])
        return cls(np.transpose(mixes), weighted_products(np.transpose(misses), decaying_weights(_DECAY, len(assets))))

    def columns(self, covariance: Operator, horizon: int) -> Array:
        """The last K columns of the matrix of all N + K series."""
        across = covariance @ self.mixes
        return np.vstack([across, self.mixes.T @ across + horizon * self.rest])
