"""What the store says about the newest forecast. The summary, the page and the artifacts all draw on this."""

from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from covmodels.arrays import Array
from covmodels.wording import counted
from flows.errors import CovcastError
from flows.report import charts
from flows.store.alerts import open_alerts
from flows.store.database import Database
from flows.store.matrices import read_forecast_matrix

Records = list[dict[str, Any]]
_UNITS = {"daily": "day", "weekly": "week", "monthly": "month"}
_DATES_CHARTED = 756


class Morning:
    def __init__(self, db: Database, name: str) -> None:
        self._db, self.name = db, name
        newest = db.rows("select as_of, setup, periods_per_year from result.origins order by as_of desc limit 1")
        if not newest:
            raise CovcastError("There is no forecast yet. Make one with `covcast run`.")
        self.as_of: date
        [(self.as_of, setup, self.periods_per_year)] = newest
        self.unit = _UNITS[setup.split("/")[0]]
        self.horizons = db.column("select horizon from result.forecast_sets where as_of = ? order by 1", self.as_of)
        self.shortest = self.horizons[0]
        self.about_a_month = min(self.horizons, key=lambda horizon: abs(np.log(12 * horizon / self.periods_per_year)))
        self.assets, self.matrix = read_forecast_matrix(db, self.as_of, self.about_a_month, "combined")
        self.alerts = open_alerts(db)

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

    @cached_property
    def volatilities(self) -> Array:
        """Annualised, by horizon and asset."""
        variances = [read_forecast_matrix(self._db, self.as_of, h, "combined")[1].diagonal() / h for h in self.horizons]
        return np.sqrt(np.array(variances) * self.periods_per_year)

    @cached_property
    def previous(self) -> date | None:
        query = "select max(as_of) from result.forecast_sets where as_of < ? and horizon = ?"
        return self._db.value(query, self.as_of, self.about_a_month)

    @cached_property
    def movers(self) -> Records:
        """Every asset's volatility, the most changed first."""
        before = {}
        if self.previous:
            assets, matrix = read_forecast_matrix(self._db, self.previous, self.about_a_month, "combined")
            before = dict(zip(assets, matrix.diagonal(), strict=True))
        rows = [
            {"asset": asset, "volatilities": self.volatilities[:, k]}
            | {"change": np.sqrt(self.matrix[k, k] / before[asset]) - 1 if asset in before else None}
            for k, asset in enumerate(self.assets)
        ]
        return sorted(rows, key=lambda row: -abs(1 if row["change"] is None else row["change"]))

    @cached_property
    def weights(self) -> Records:
        query = "select horizon, model, weight from weights where as_of = ? order by horizon, weight desc, model"
        return self._db.records(query, self.as_of)

    @cached_property
    def leaderboard(self) -> Records:
        return self._db.records(
            "select horizon, rank, model, value as qlike, in_confidence_set, confidence_p_value, n_dates"
            " from leaderboard where loss = 'qlike' order by horizon, rank, model"
        )

    @cached_property
    def calibration(self) -> Records:
        return self._db.records("from calibration where var_level = 0.99 order by portfolio, horizon")

    @cached_property
    def fits(self) -> Records:
        return self._db.records(
            "select model, status, message from fits where as_of = ? order by status, model", self.as_of
        )

    @cached_property
    def feeds(self) -> Records:
        return self._db.records(
            "select feed, count(*) as files, sum(n_rows)::bigint as rows, min(first_date) as first,"
            " max(last_date) as last from files where in_use group by 1 order by 1"
        )

    @cached_property
    def quarantine(self) -> Records:
        return self._db.records(
            r"""select feed, regexp_replace(reason, '''.*''|-?\d+\.\d+', '…', 'g') as reason, count(*) as rows,
                   count(distinct asset) as assets, max(date) as newest
            from quarantine group by all order by newest desc nulls first, rows desc limit 15"""
        )

    @cached_property
    def charts(self) -> dict[str, str]:
        """By name, as data URIs."""
        since = self._db.value(
            "select min(as_of) from (from result.origins order by as_of desc limit ?)", _DATES_CHARTED
        )
        outcomes = self._db.records(
            "from portfolio_outcomes where horizon = ? and as_of >= ?"
            " and portfolio in ('equal_weight', 'min_variance')",
            *(self.about_a_month, since),
        )
        weights = self._db.frame(
            "select as_of, model, weight from weights where horizon = ? and as_of >= ?", self.shortest, since
        )
        return {
            "volatility": charts.forecast_against_realised(outcomes),
            "correlation": charts.heat_map(self.assets, self.matrix),
            "term-structure": charts.term_structure(self.horizons, self.volatilities, self.unit),
            "weights": charts.weights_over_time(weights),
        }
