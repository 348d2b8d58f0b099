"""How far back the rankings and the calibration look."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from covmodels.engine.history.timeline import Timeline
from covmodels.evaluation.inference import spaced
from flows.store.database import Database
from flows.store.origins import Basis
from flows.store.rankings import matured_dates

_SPARE_HORIZONS = 2


@dataclass(frozen=True)
class Reach:
    as_of: date
    basis: Basis
    timeline: Timeline
    n_dates: int
    """The figures are of so many dates."""

    def since(self, db: Database, n_horizons: int) -> dict[int, date]:
        """By horizon. A test looks further back if those dates hold too few horizons that do not overlap."""
        firsts = {}
        for horizon, dates in matured_dates(db, self.basis).items():
            apart = spaced(self.timeline.indices(np.array(dates, dtype="datetime64[D]")), horizon)
            firsts[horizon] = min(dates[-self.n_dates :][0], dates[apart[-n_horizons - _SPARE_HORIZONS :][0]])
        return firsts
