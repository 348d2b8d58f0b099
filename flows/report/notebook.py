"""A stored matrix, for a notebook or an optimiser."""

import warnings
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from covmodels.factors.matrix import dense
from covmodels.frames.factors import Factors, labelled_factors
from covmodels.simple_returns import simple_covariance
from covmodels.wording import listed
from flows.store.coverage import coverage_on
from flows.store.database import Database
from flows.store.matrices import Named, read_forecast_matrix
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
    chosen = _chosen(workspace, horizon, as_of, model, leave_out_filled=leave_out_filled)
    frame = labelled(chosen.forecast, simple=simple)
    frame *= chosen.periods_per_year / horizon if annualised else 1
    frame.attrs = {
        "as_of": chosen.as_of,
        "horizon": horizon,
        "model": model,
        "annualised": annualised,
        "simple": simple,
    }
    return frame


def read_factors(
    workspace: str | Path = ".",
    horizon: int = 1,
    *,
    as_of: date | str | None = None,
    model: str = "combined",
    annualised: bool = False,
    leave_out_filled: bool = False,
    simple: bool = False,
    n_factors: int | None = None,
) -> Factors:
    """As `read_forecast`, in two parts: covariance = loadings @ loadings.T + diag(specific).

    A full matrix is approximated, by `n_factors` or by as many as come close. Both parts' `attrs` then give the largest
    error in any pair's correlation and in any portfolio's volatility, as `correlation_error` and `volatility_error`.
    """
    chosen = _chosen(workspace, horizon, as_of, model, leave_out_filled=leave_out_filled)
    facts = {"as_of": chosen.as_of, "horizon": horizon, "model": model, "annualised": annualised, "simple": simple}
    (assets, matrix), scale = chosen.forecast, chosen.periods_per_year / horizon if annualised else 1
    try:
        return labelled_factors(matrix, assets, scale, n_factors, facts)
    except ValueError as error:
        raise CovcastError(f"{error}.") from None


class _Chosen(NamedTuple):
    as_of: date
    periods_per_year: int
    forecast: Named


def _chosen(
    workspace: str | Path, horizon: int, as_of: date | str | None, model: str, *, leave_out_filled: bool
) -> _Chosen:
    with open_published(Workspace.at(workspace)) as db:
        wanted = None if as_of is None else pd.Timestamp(as_of).date()
        if not (origin := newest_origin(db, wanted)):
            when = f" on or before {as_of}" if as_of else ""
            raise CovcastError(f"There is no forecast{when}. Make one with `covcast run`.")
        forecast, filled = read_forecast_matrix(db, origin.as_of, horizon, model), filled_assets(db, origin.as_of)
    if leave_out_filled:
        forecast = forecast.only({*forecast.assets} - filled.keys())
    elif filled:
        names = listed([f"{name} (last seen {seen})" for name, seen in filled.items()], 10)
        advice = "leave_out_filled=True, or --leave-out-filled, leaves such assets out"
        warnings.warn(f"The newest prices are filled in for {names}; {advice}.", stacklevel=3)
    return _Chosen(origin.as_of, origin.periods_per_year, forecast)


def labelled(forecast: Named, *, simple: bool) -> pd.DataFrame:
    assets, matrix = forecast.assets, dense(forecast.matrix)
    return pd.DataFrame(simple_covariance(matrix) if simple else matrix, index=assets, columns=assets, copy=False)


def filled_assets(db: Database, as_of: date) -> dict[str, date]:
    """Those whose price of that date is filled in, each with the date on which it was last seen."""
    return {name: own["last_observed"] for name, own in coverage_on(db, as_of).items() if own["last_observed"] < as_of}
