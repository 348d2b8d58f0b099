"""What the store says about the newest forecast. The summary, the page and the artifacts all draw on this."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.factors.matrix import among, dense
from covmodels.wording import counted, listed
from flows.report import charts
from flows.report.portfolios import UNITS, Portfolios
from flows.store import origins, overview
from flows.store.alerts import open_alerts
from flows.store.database import Database
from flows.store.matrices import read_forecast_matrix
from flows.workspace.errors import CovcastError

Records = list[dict[str, Any]]
_DATES_CHARTED, _MOST_DRAWN = 756, 500


class Morning:
    def __init__(self, db: Database, name: str, notes: Sequence[str] = ()) -> None:
        """`notes` say what the last run did."""
        self._db, self.name, self.notes = db, name, notes
        newest = origins.newest_origin(db)
        if not newest:
            raise CovcastError("There is no forecast yet. Make one with `covcast run`.")
        self.as_of, self.periods_per_year = newest.as_of, newest.periods_per_year
        self.frequency = newest.setup.split("/")[0]
        self.unit = UNITS[self.frequency]
        self.horizons = origins.horizons_on(db, self.as_of)
        self.shortest = self.horizons[0]
        self.about_a_month = min(self.horizons, key=lambda horizon: abs(np.log(12 * horizon / self.periods_per_year)))
        self.assets, self.matrix = read_forecast_matrix(db, self.as_of, self.about_a_month, "combined")
        self.lagging = origins.lagging_assets(db, self.as_of)
        self.alerts = open_alerts(db)
        self.portfolios = Portfolios(db, self.as_of, self.shortest, self.frequency)

    def span(self, horizon: int) -> str:
        return counted(horizon, self.unit)

    @property
    def verdict(self) -> tuple[str, str]:
        """A level, and a sentence."""
        severities = [alert["severity"] for alert in self.alerts]
        if "error" in severities:
            return "error", f"Check before use: {counted(severities.count('error'), 'error')} open."
        if "warning" in severities:
            return "warning", f"Issued, with {counted(severities.count('warning'), 'warning')} to read."
        return "ok", "Sound: no warning is open."

    @property
    def synchronising(self) -> str:
        """A sentence, if the forecast allows for lead and lag."""
        if not self.lagging:
            return ""
        verb = "answers" if len(self.lagging) == 1 else "answer"
        return (
            f"Synchronised: {listed(self.lagging, 12)} {verb} the news of the {self.unit} before, "
            "and the forecasts allow for that."
        )

    @cached_property
    def volatilities(self) -> Array:
        """Annualised, by horizon and asset."""
        variances = [read_forecast_matrix(self._db, self.as_of, h, "combined")[1].diagonal() / h for h in self.horizons]
        return np.sqrt(np.array(variances) * self.periods_per_year)

    @cached_property
    def previous(self) -> date | None:
        return origins.date_before(self._db, self.as_of, self.about_a_month, self.frequency)

    @cached_property
    def movers(self) -> Records:
        """Every asset's volatility, the most changed first."""
        before, variances = {}, self.matrix.diagonal()
        if self.previous:
            assets, matrix = read_forecast_matrix(self._db, self.previous, self.about_a_month, "combined")
            before = dict(zip(assets, matrix.diagonal(), strict=True))
        rows = [
            {"asset": asset, "volatilities": self.volatilities[:, k]}
            | {"change": np.sqrt(variances[k] / before[asset]) - 1 if asset in before else None}
            for k, asset in enumerate(self.assets)
        ]
        return sorted(rows, key=lambda row: -abs(1 if row["change"] is None else row["change"]))

    @cached_property
    def weights(self) -> Records:
        return overview.weights_on(self._db, self.as_of)

    @cached_property
    def leaderboard(self) -> Records:
        return overview.ranks_by_qlike(self._db)

    @cached_property
    def calibration(self) -> Records:
        return overview.calibration(self._db)

    @cached_property
    def fits(self) -> Records:
        return overview.fits_on(self._db, self.as_of)

    @cached_property
    def feeds(self) -> Records:
        return overview.feeds(self._db)

    @cached_property
    def quarantine(self) -> Records:
        return overview.quarantine_by_reason(self._db)

    @cached_property
    def drawn(self) -> Indices:
        """The assets of the heat map: all, or an even sample."""
        return np.linspace(0, len(self.assets) - 1, min(len(self.assets), _MOST_DRAWN)).round().astype(np.intp)

    @cached_property
    def charts(self) -> dict[str, str]:
        """By name, as data URIs."""
        since, _ = origins.newest_setups(self._db, _DATES_CHARTED)[-1]
        outcomes = overview.outcomes_since(self._db, self.about_a_month, since)
        weights = overview.weights_since(self._db, self.shortest, since)
        return {
            "volatility": charts.forecast_against_realised(outcomes),
            "correlation": charts.heat_map([self.assets[k] for k in self.drawn], dense(among(self.matrix, self.drawn))),
            "term-structure": charts.term_structure(self.horizons, self.volatilities, self.unit),
            "weights": charts.weights_over_time(weights),
        }
