"""Histories of forecasts for cvxportfolio. They are plain frames, so nothing here imports that library."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from covmodels.frames.factors import labelled_factors
from covmodels.wording import listed
from flows.adapters.timing import days_of, origin_known_on
from flows.report.notebook import filled_assets, labelled
from flows.store.matrices import Named, read_forecast_matrix
from flows.store.published import open_published
from flows.workspace.errors import CovcastError
from flows.workspace.paths import Workspace


def covariance_history(
    workspace: str | Path,
    times: pd.DatetimeIndex,
    start: date | str | None = None,
    end: date | str | None = None,
    *,
    assets: Iterable[Hashable] | None = None,
    horizon: int = 1,
    model: str = "combined",
    max_age: int = 0,
) -> pd.DataFrame:
    """For `cvxportfolio.FullCovariance`: a matrix for each of `times` from `start` to `end`, indexed by time and asset.

    `times` is the index of the backtest's returns. There a time is the start of its period, so it gets the newest
    forecast of an earlier date. The matrix is for simple returns, and divided by `horizon` to be of one period.
    An asset is NaN while it has no forecast, which cvxportfolio refuses if that asset is then in its universe.
    """
    times, found, labels = _history(workspace, times, start, end, assets, horizon, model, max_age)
    # Every block is square and complete: with a row missing, cvxportfolio would select by column alone.
    names, columns = list(labels), pd.Index(list(labels.values()))
    values = np.concatenate([labelled(own, simple=True).reindex(index=names, columns=names) / horizon for own in found])
    index = pd.MultiIndex.from_product([times, columns], names=["time", "asset"])
    return pd.DataFrame(values, index=index, columns=columns, copy=False)


def factor_history(
    workspace: str | Path,
    times: pd.DatetimeIndex,
    start: date | str | None = None,
    end: date | str | None = None,
    *,
    assets: Iterable[Hashable] | None = None,
    horizon: int = 1,
    model: str = "combined",
    max_age: int = 0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `covariance_history`, for `cvxportfolio.FactorModelCovariance`: F by time and factor, and d by time."""
    times, found, labels = _history(workspace, times, start, end, assets, horizon, model, max_age)
    parts = [labelled_factors(own.matrix, own.assets, 1 / horizon, None, {"simple": True}) for own in found]
    # cvxportfolio wants the same factors at every time.
    factors = pd.RangeIndex(1, max(own.loadings.shape[1] for own in parts) + 1)
    names, columns = list(labels), pd.Index(list(labels.values()))
    loadings = np.concatenate([own.loadings.reindex(columns=factors, fill_value=0.0).reindex(names).T for own in parts])
    index = pd.MultiIndex.from_product([times, factors], names=["time", "factor"])
    specific = np.array([own.specific.reindex(names) for own in parts])
    return pd.DataFrame(loadings, index, columns), pd.DataFrame(specific, times, columns)


def _history(
    workspace: str | Path,
    times: pd.Index,
    start: date | str | None,
    end: date | str | None,
    assets: Iterable[Hashable] | None,
    horizon: int,
    model: str,
    max_age: int,
) -> tuple[pd.DatetimeIndex, list[Named], Mapping[str, Hashable]]:
    """The times that are wanted, each one's forecast, and the caller's label for each asset."""
    times = pd.Index(times)
    days = days_of(times, "times")
    first, last = pd.Timestamp(start).date() if start else date.min, pd.Timestamp(end).date() if end else date.max
    is_wanted = (days >= np.datetime64(first)) & (days <= np.datetime64(last))
    if not is_wanted.any():
        raise CovcastError(f"times has no date from {start or 'its start'} to {end or 'its end'}.")
    chosen = None if assets is None else {str(label): label for label in assets}
    found, filled = [], set[str]()
    with open_published(Workspace.at(workspace)) as db:
        for day in days[is_wanted]:
            as_of = origin_known_on(db, (day - 1).item(), days, max_age).as_of
            forecast = read_forecast_matrix(db, as_of, horizon, model)
            found.append(forecast if chosen is None else forecast.only(chosen))
            filled |= filled_assets(db, as_of).keys() & {*found[-1].assets}
    known = {name: name for own in found for name in own.assets}
    labels = known if chosen is None else chosen
    if missing := [name for name in labels if name not in known]:
        raise CovcastError(f"No forecast of these dates has {listed(missing, 10)}. Check the names; cash needs none.")
    if filled:
        warnings.warn(f"On some dates the newest prices are filled in for {listed(sorted(filled), 10)}.", stacklevel=3)
    return pd.DatetimeIndex(times[is_wanted]), found, labels
