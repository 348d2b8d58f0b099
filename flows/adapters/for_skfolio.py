"""A covariance estimator for skfolio."""

import warnings
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

import covmodels
from covmodels.arrays import Days
from covmodels.wording import listed
from flows.adapters.timing import check_age, days_of, origin_known_on
from flows.report.notebook import filled_assets, labelled
from flows.store.matrices import read_forecast_matrix
from flows.store.published import open_published
from flows.workspace.errors import CovcastError
from flows.workspace.paths import Workspace

try:
    from skfolio.moments import BaseCovariance
    from sklearn.utils.validation import validate_data
except ModuleNotFoundError as error:
    raise ImportError(f"{error.name} is not installed; install covcast with its `skfolio` extra") from error


class CovcastCovariance(BaseCovariance):
    """The forecast of the training frame's last date, for simple returns, divided by `horizon` to be of one period.

    With a `workspace` it is the one stored for that date, or one at most `max_age` rows older. Without, it is made from
    the frame by `covmodels.forecast`, which is given `models`, `window`, `warm_up` and `synchronise`.

    A column without a forecast is an error; with `leave_out_missing` it gets NaN, and skfolio gives it no weight.
    `log_returns` is for a prior with `is_log_normal=True`, which hands over log returns and wants their covariance.
    After `fit`, `as_of_` is the forecast's date.
    """

    def __init__(
        self,
        workspace: str | Path | None = None,
        horizon: int = 1,
        *,
        model: str = "combined",
        max_age: int = 0,
        leave_out_missing: bool = False,
        log_returns: bool = False,
        models: Sequence[str] | dict[str, Any] | None = None,
        window: int | str | None = None,
        warm_up: int | None = None,
        synchronise: Any = "auto",
    ) -> None:
        # A forecast is positive definite already, and must reach the optimiser as it is.
        super().__init__(assume_centered=True, nearest=False)
        self.workspace = workspace
        self.horizon = horizon
        self.model = model
        self.max_age = max_age
        self.leave_out_missing = leave_out_missing
        self.log_returns = log_returns
        self.models = models
        self.window = window
        self.warm_up = warm_up
        self.synchronise = synchronise

    def fit(self, X: Any, y: None = None, **fit_params: Any) -> Self:
        if not isinstance(X, pd.DataFrame):
            raise CovcastError(
                "CovcastCovariance needs a pandas frame indexed by date, with a column an asset. "
                'In a pipeline, call sklearn.set_config(transform_output="pandas").'
            )
        days, names = days_of(X.index, "The frame of returns"), pd.Index([str(label) for label in X.columns])
        if names.has_duplicates:
            raise CovcastError(f"The frame of returns has duplicate names: {listed(list(names[names.duplicated()]))}.")
        validate_data(self, X, ensure_all_finite="allow-nan")
        if self.workspace is None:
            as_of, matrix = self._made(X.set_axis(names, axis=1), days)
        else:
            as_of, matrix = self._stored(Workspace.at(self.workspace), names, days)
        if missing := [name for name in names if name not in matrix.index]:
            lack = f"The forecast of {as_of} lacks {listed(missing, 10)}"
            if not self.leave_out_missing or len(missing) == len(names):
                raise CovcastError(f"{lack}. Check the names; leave_out_missing=True gives such assets no weight.")
            warnings.warn(f"{lack}, so they get no weight.", stacklevel=2)
        self._set_covariance(matrix.reindex(index=names, columns=names).to_numpy() / self.horizon)
        self.as_of_ = as_of
        return self

    def _stored(self, workspace: Workspace, names: pd.Index, days: Days) -> tuple[date, pd.DataFrame]:
        if (self.models, self.window, self.warm_up, self.synchronise) != (None, None, None, "auto"):
            raise CovcastError("With a workspace, its covcast.toml sets models, window, warm_up and synchronise.")
        with open_published(workspace) as db:
            as_of = origin_known_on(db, days[-1].item(), days, self.max_age).as_of
            forecast = read_forecast_matrix(db, as_of, self.horizon, self.model).only(names)
            filled = [f"{name} (last seen {seen})" for name, seen in filled_assets(db, as_of).items() if name in names]
        if filled:
            warnings.warn(f"The prices of {as_of} are filled in for {listed(filled, 10)}.", stacklevel=3)
        return as_of, labelled(forecast, simple=not self.log_returns)

    def _made(self, returns: pd.DataFrame, days: Days) -> tuple[date, pd.DataFrame]:
        if not self.log_returns:
            # The logarithm would turn such a return into NaN, which passes for one that is not known.
            if lost := list(returns.columns[(returns <= -1).any()]):
                raise CovcastError(f"{listed(lost)}: a return is -100% or less. Returns must be decimals, not percent.")
            returns = np.log1p(returns)
        result = covmodels.forecast(
            returns,
            [self.horizon],
            models=self.models,
            window=self.window,
            warm_up=self.warm_up,
            synchronise=self.synchronise,
        )
        as_of = result.as_of.date()
        age = int(np.count_nonzero(days > np.datetime64(as_of)))
        check_age(as_of, days[-1].item(), age, self.max_age, "Drop the last rows, which hold no usable return")
        return as_of, result.covariance(self.horizon, model=self.model, simple=not self.log_returns)
