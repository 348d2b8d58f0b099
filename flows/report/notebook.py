"""A stored matrix, for a notebook or an optimiser."""

from datetime import date
from pathlib import Path

import pandas as pd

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
) -> pd.DataFrame:
    """The newest forecast on or before `as_of`, labelled by asset. Its `attrs` hold its date, horizon and model."""
    with open_published(Workspace.at(workspace)) as db:
        wanted = date.max if as_of is None else pd.Timestamp(as_of).date()
        if not (origin := newest_origin(db, wanted)):
            when = f" on or before {as_of}" if as_of else ""
            raise CovcastError(f"There is no forecast{when}. Make one with `covcast run`.")
        day, periods_per_year = origin.as_of, origin.periods_per_year
        assets, matrix = read_forecast_matrix(db, day, horizon, model)
    frame = pd.DataFrame(matrix * (periods_per_year / horizon if annualised else 1), index=assets, columns=assets)
    frame.attrs = {"as_of": day, "horizon": horizon, "model": model, "annualised": annualised}
    return frame
