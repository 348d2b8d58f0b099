"""Putting open-to-close matrices on the scale of close-to-close returns, and filling in for assets without them."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, Mask, symmetric_power, to_correlation

_PRIOR_DAYS = 10
_SCALING_DAYS = 500


def with_overnight_added(matrices: Array, overnight: Array) -> Array:
    """Gilder's equation 29."""
    return matrices + overnight[:, :, None] * overnight[:, None, :]


def completed(matrices: Array, template: Array) -> Array:
    """D x N x N matrices with their unknown rows filled by regression on the rest, under the covariance `template`."""
    result, scales = matrices.copy(), np.sqrt(template.diagonal())
    correlation = 0.98 * to_correlation(template) + 0.02 * np.eye(len(scales))
    for matrix in result:
        is_known = known_assets(matrix)
        if is_known.all():
            continue
        if not is_known.any():
            matrix[:] = template
            continue
        known = np.ix_(is_known, is_known)
        seen = (matrix / np.outer(scales, scales))[known]
        loadings = np.linalg.solve(correlation[known], correlation[is_known]).T
        unexplained = (correlation - loadings @ correlation[is_known]) * seen.diagonal().mean()
        matrix[:] = (loadings @ seen @ loadings.T + unexplained) * np.outer(scales, scales)
    return result


def known_assets(matrix: Array) -> Mask:
    """The assets with a positive variance, less those that lack a covariance with the others."""
    is_known = matrix.diagonal() > 0
    while (gaps := (np.isnan(matrix) & is_known).sum(axis=1) * is_known).any():
        is_known[gaps.argmax()] = False
    return is_known


@dataclass(frozen=True)
class Scaling:
    """The linear map under which the mean realised matrix matches the close-to-close covariance of the same days.

    Gilder's equation 31 has one constant. This has one for each asset, and it restores correlations too, which
    nights and uneven trading leave lower within the day. Both parts start from no change, and grow with the evidence.
    """

    factors: Array
    rotation: Array

    @classmethod
    def of(cls, matrices: Array, returns: Array, template: Array) -> "Scaling":
        """From D open-to-close matrices, which may hold NaN rows, and the same days' returns."""
        if not len(matrices):
            return cls(np.ones(len(template)), np.eye(len(template)))
        matrices, returns = matrices[-_SCALING_DAYS:], returns[-_SCALING_DAYS:]
        variances = np.diagonal(matrices, axis1=1, axis2=2)
        counts = np.sum(variances > 0, axis=0)
        totals = np.nansum(variances, axis=0)
        ratios = np.sum(returns**2 * (variances > 0), axis=0) / np.where(counts > 0, totals, 1.0)
        pooled = (counts @ ratios / max(np.count_nonzero(counts), 1) + 1) / (counts.max() + 1)
        factors = np.sqrt((counts * ratios + _PRIOR_DAYS * pooled) / (counts + _PRIOR_DAYS))

        mean = completed(matrices * np.outer(factors, factors), template).mean(axis=0)
        n_days, n_assets = returns.shape
        within, trust = to_correlation(mean), n_days / (n_days + 2 * n_assets + _PRIOR_DAYS)
        target = trust * to_correlation(returns.T @ returns) + (1 - trust) * within
        # A few days leave some directions unseen. Without a wider ridge, those would be blown up on later days.
        ridge, scales = (1e-3 + trust * n_assets / n_days**2) * np.eye(n_assets), np.sqrt(mean.diagonal())
        rotation = symmetric_power(target + ridge, 0.5) @ symmetric_power(within + ridge, -0.5)
        return cls(factors, rotation * scales[:, None] / scales)

    def __call__(self, matrices: Array, template: Array) -> Array:
        return self.rotation @ completed(matrices * np.outer(self.factors, self.factors), template) @ self.rotation.T
