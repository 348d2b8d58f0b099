"""A stored matrix, for a notebook or an optimiser."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from flows.errors import CovcastError

if TYPE_CHECKING:
    import pandas as pd


def read_forecast(
    workspace: str | Path = ".",
    horizon: int = 1,
    *,
    as_of: date | str | None = None,
    model: str = "combined",
    annualised: bool = False,
) -> "pd.DataFrame":
    """The newest forecast on or before `as_of`, labelled by asset. Its `attrs` hold its date, horizon and model."""
    import pandas as pd

    from flows.store.matrices import read_forecast_matrix
    from flows.store.published import open_published
    from flows.workspace import Workspace

    with open_published(Workspace.at(workspace)) as db:
        wanted = date.max if as_of is None else pd.Timestamp(as_of).date()
        found = db.rows(
            "select as_of, periods_per_year from result.origins where as_of <= ? order by 1 desc limit 1", wanted
        )
        if not found:
            when = f" on or before {as_of}" if as_of else ""
            raise CovcastError(f"There is no forecast{when}. Make one with `covcast run`.")
        [(day, periods_per_year)] = found
        assets, matrix = read_forecast_matrix(db, day, horizon, model)
    frame = pd.DataFrame(matrix * (periods_per_year / horizon if annualised else 1), index=assets, columns=assets)
    frame.attrs = {"as_of": day, "horizon": horizon, "model": model, "annualised": annualised}
    return frame
