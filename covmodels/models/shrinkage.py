"""Linear shrinkage towards constant correlation (Ledoit and Wolf, 2004)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import to_correlation, to_covariance
from covmodels.protocol import Fit, Model, Window


@dataclass(frozen=True, kw_only=True)
class Shrinkage(Model):
    """H = (1 - intensity) S + intensity F, where F has the sample's variances and its mean correlation."""

    def fit(self, window: Window) -> Fit:
        n_periods, n_assets = window.returns.shape
        centred = window.returns - window.returns.mean(axis=0)
        sample = centred.T @ centred / n_periods
        if n_assets < 3:
            return Fit.flat(sample, {"intensity": 0.0})
        variances, squares = sample.diagonal(), centred**2
        mean_correlation = (to_correlation(sample).sum() - n_assets) / (n_assets * (n_assets - 1))
        target = to_covariance(np.where(np.eye(n_assets), 1.0, mean_correlation), variances)

        noise = squares.T @ squares / n_periods - sample**2
        with_variances = (squares * centred).T @ centred / n_periods - variances[:, None] * sample
        np.fill_diagonal(with_variances, 0.0)
        ratios = np.sqrt(variances / variances[:, None])
        shared_noise = noise.trace() + mean_correlation * np.sum(ratios * with_variances)
        distance = np.sum((target - sample) ** 2)
        intensity = float(np.clip((noise.sum() - shared_noise) / (n_periods * distance), 0, 1)) if distance else 0.0
        return Fit.flat(intensity * target + (1 - intensity) * sample, {"intensity": intensity})
