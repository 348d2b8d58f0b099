"""A prior for skfolio that carries the forecast's factors, so that its solver never sees a full matrix."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from covmodels.frames.factors import labelled_factors
from flows.adapters.for_skfolio import CovcastCovariance
from flows.store.matrices import read_forecast_matrix
from flows.store.published import open_published
from flows.workspace.paths import Workspace

# After the module that says which extra is missing.
from skfolio.prior import BasePrior, EmpiricalPrior, FactorModel  # isort: skip


class CovcastPrior(BasePrior):
    """`EmpiricalPrior` with `CovcastCovariance` on a workspace, in factor form. Means and returns stay the frame's."""

    def __init__(self, workspace: str | Path, horizon: int = 1, *, model: str = "combined", max_age: int = 0) -> None:
        self.workspace = workspace
        self.horizon = horizon
        self.model = model
        self.max_age = max_age

    def fit(self, X: Any, y: None = None, **fit_params: Any) -> Self:
        estimator = CovcastCovariance(self.workspace, self.horizon, model=self.model, max_age=self.max_age)
        prior, names = EmpiricalPrior(covariance_estimator=estimator).fit(X), [str(label) for label in X.columns]
        self.as_of_ = prior.covariance_estimator_.as_of_
        with open_published(Workspace.at(self.workspace)) as db:
            assets, matrix = read_forecast_matrix(db, self.as_of_, self.horizon, self.model).only({*names})
        parts = labelled_factors(matrix, assets, 1 / self.horizon, None, {"simple": True})
        loadings, specific = (own.loc[names].to_numpy() for own in parts)
        n_factors = loadings.shape[1]
        factors = FactorModel(
            observations=X.index.to_numpy(),
            asset_names=np.array(names),
            factor_names=np.arange(1, n_factors + 1).astype(str),
            factor_families=None,
            loading_matrix=loadings,
            exposures=None,
            factor_covariance=np.eye(n_factors),
            factor_mu=np.zeros(n_factors),
            factor_returns=None,
            idio_covariance=specific,
            idio_mu=None,
            idio_returns=None,
            idio_variances=None,
        )
        covariance = loadings @ loadings.T + np.diag(specific)
        self.return_distribution_ = replace(prior.return_distribution_, covariance=covariance, factor_model=factors)
        return self
