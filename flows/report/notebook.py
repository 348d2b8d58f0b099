"""A stored matrix, for a notebook or an optimiser."""

import warnings
from datetime import date
from pathlib import Path

import pandas as pd

from covmodels.simple_returns import simple_covariance
from covmodels.wording import listed
from flows.store.coverage import coverage_on
from flows.store.database import Database
from flows.store.matrices import read_forecast_matrix
from flows.store.origins import newest_origin
from flows.store.published import open_published
from flows.workspace.errors import CovcastError
from flows.workspace.paths import Workspace


def read_forecast(
    workspace: str | Path = ".",
    horizon: int = 1,
    *,
    as_of: date | str | None = None,
    model: str = "combined",
    annualised: bool = False,
    leave_out_filled: bool = False,
    simple: bool = False,
) -> pd.DataFrame:
    """The newest forecast on or before `as_of`, labelled by asset. Its `attrs` hold its date, horizon and model.

    It is the covariance of log returns, or with `simple` of simple returns, which optimisers expect.
    It warns of assets whose newest price is filled in, such as a stock that has been delisted, or leaves them out.
    """
    with open_published(Workspace.at(workspace)) as db:
        wanted = None if as_of is None else pd.Timestamp(as_of).date()
        if not (origin := newest_origin(db, wanted)):
            when = f" on or before {as_of}" if as_of else ""
            raise CovcastError(f"There is no forecast{when}. Make one with `covcast run`.")
        day, periods_per_year = origin.as_of, origin.periods_per_year
        frame, filled = stored_matrix(db, day, horizon, model, simple=simple), filled_assets(db, day)
    frame *= periods_per_year / horizon if annualised else 1
    if leave_out_filled:
        frame = frame.drop(index=list(filled), columns=list(filled))
    elif filled:
        names = listed([f"{name} (last seen {seen})" for name, seen in filled.items()], 10)
        advice = "leave_out_filled=True, or --leave-out-filled, leaves such assets out"
        warnings.warn(f"The newest prices are filled in for {names}; {advice}.", stacklevel=2)
    frame.attrs = {"as_of": day, "horizon": horizon, "model": model, "annualised": annualised, "simple": simple}
    return frame


def stored_matrix(db: Database, as_of: date, horizon: int, model: str, *, simple: bool) -> pd.DataFrame:
    assets, matrix = read_forecast_matrix(db, as_of, horizon, model)
    return pd.DataFrame(simple_covariance(matrix) if simple else matrix, index=assets, columns=assets)


def filled_assets(db: Database, as_of: date) -> dict[str, date]:
    """Those whose price of that date is filled in, each with the date on which it was last seen."""
    return {name: own["last_observed"] for name, own in coverage_on(db, as_of).items() if own["last_observed"] < as_of}
