"""A history of matrices for cvxportfolio. It is a plain frame, so nothing here imports that library."""

import warnings
from collections.abc import Hashable, Iterable
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from covmodels.wording import listed
from flows.adapters.timing import days_of, origin_known_on
from flows.report.notebook import filled_assets, stored_matrix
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
    times = pd.Index(times)
    days = days_of(times, "times")
    first, last = pd.Timestamp(start).date() if start else date.min, pd.Timestamp(end).date() if end else date.max
    is_wanted = (days >= np.datetime64(first)) & (days <= np.datetime64(last))
    if not is_wanted.any():
        raise CovcastError(f"times has no date from {start or 'its start'} to {end or 'its end'}.")
    chosen = None if assets is None else {str(label): label for label in assets}
    matrices, filled = [], set[str]()
    with open_published(Workspace.at(workspace)) as db:
        for day in days[is_wanted]:
            as_of = origin_known_on(db, (day - 1).item(), days, max_age).as_of
            matrix = stored_matrix(db, as_of, horizon, model, simple=True) / horizon
            kept = [name for name in matrix.index if chosen is None or name in chosen]
            matrices.append(matrix.loc[kept, kept])
            filled |= filled_assets(db, as_of).keys() & set(kept)
    known = {name: name for matrix in matrices for name in matrix.index}
    labels = known if chosen is None else chosen
    if missing := [name for name in labels if name not in known]:
        raise CovcastError(f"No forecast of these dates has {listed(missing, 10)}. Check the names; cash needs none.")
    if filled:
        warnings.warn(f"On some dates the newest prices are filled in for {listed(sorted(filled), 10)}.", stacklevel=2)
    # Every block is square and complete: with a row missing, cvxportfolio would select by column alone.
    names, columns = list(labels), pd.Index(list(labels.values()))
    values = np.concatenate([matrix.reindex(index=names, columns=names).to_numpy() for matrix in matrices])
    index = pd.MultiIndex.from_product([pd.DatetimeIndex(times[is_wanted]), columns], names=["time", "asset"])
    return pd.DataFrame(values, index=index, columns=columns, copy=False)
