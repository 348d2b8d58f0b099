"""The conditions that are checked as each date's forecast is issued."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from covmodels.arrays import Mask
from covmodels.combination.convex import outliers, recent_variances
from covmodels.engine.fitting import Outcome
from covmodels.engine.history.known import History
from covmodels.engine.mixing import Issue
from covmodels.engine.windows import Origin
from covmodels.factors.matrix import Covariance
from covmodels.wording import listed
from flows.monitoring.biases import bias_alerts
from flows.store.alerts import Alert, sync_conditions
from flows.store.database import Database
from flows.store.matrices import read_volatilities
from flows.store.origins import Basis, count_failures, newest_setups

_KINDS = (
    *("stale_feed", "asset_left_out", "model_failing", "model_outlier", "forecast_leap"),
    *("risk_underforecast", "risk_overforecast", "unsynchronised_closes"),
)
_FAILURES_IN_A_ROW = 3
_LEAP_PERIODS = 5
_COMMON_LEAP, _SINGLE_LEAP = 1.5, 2.5


class Watch:
    def __init__(self, db: Database, history: History, basis: Basis) -> None:
        self._db, self._history, self._basis = db, history, basis
        self._volatilities: dict[date, dict[str, float]] = {}

    def observe(self, issue: Issue) -> None:
        """Once it is stored. A date in the past raises nothing."""
        db, origin, setup, as_of = self._db, issue.origin, self._basis.setup, issue.origin.as_of
        (newest, _), *earlier = newest_setups(db, 2 * _LEAP_PERIODS + 1)
        if newest > as_of:
            return
        members = np.array([own[0].diagonal() for own in issue.fitted.forecasts.values()])
        combined = issue.mixes[issue.fitted.horizons[0]].forecasts["combined"]
        alike = [day for day, other in earlier if other == setup]
        is_outlier = outliers(members, recent_variances(origin.window.returns, self._history.periods.horizons[0]))
        holding = [
            *self._gaps(origin),
            *self._models(issue.fitted.outcomes, is_outlier, alike),
            *self._leaps(origin, combined, alike),
            *bias_alerts(db, self._basis, issue.fitted.horizons, self._history.timeline.periods_per_year(as_of)),
        ]
        sync_conditions(db, as_of, _KINDS, holding)

    def _gaps(self, origin: Origin) -> Iterator[Alert]:
        membership = origin.membership
        for feed in origin.late_feeds:
            yield Alert(
                "warning",
                "stale_feed",
                feed,
                f"The {feed} feed is late or covers too few assets, so its models have dropped out.",
            )
        if origin.has_lag and not origin.news:
            message = (
                "Some returns follow those of the period before, as when markets close at different hours or prices "
                "are smoothed. Forecasts beyond one period are then wrong. Remove universe.synchronise = false."
            )
            yield Alert("warning", "unsynchronised_closes", "universe", message)
        if rates := [f"{name} (last on {day})" for name, day in membership.late_currencies.items()]:
            message = (
                f"The forecast of {origin.as_of} lacks that day's exchange rate {listed(rates)}. "
                "It is filled in, and the scores that need it wait for it."
            )
            yield Alert("warning", "stale_feed", "fx", message)
        if absent := membership.late:
            yield Alert(
                "warning",
                "stale_feed",
                "daily",
                f"The forecast of {origin.as_of} lacks that day's value of {listed(absent)}; other assets filled in. "
                "Once it has come, `covcast run --force` uses it.",
            )
        if left_out := {name: why for name, why in membership.left_out.items() if name not in membership.long_gone}:
            yield Alert(
                "warning",
                "asset_left_out",
                "universe",
                f"Left out: {listed([f'{name} ({why})' for name, why in left_out.items()])}.",
            )

    def _models(self, outcomes: list[Outcome], is_outlier: Mask, earlier: list[date]) -> Iterator[Alert]:
        fitted = [outcome.member.name for outcome in outcomes if outcome.forecasts is not None]
        for name in np.array(fitted)[is_outlier].tolist():
            yield Alert("warning", "model_outlier", name, f"{name} is far from every other model, so it has no weight.")
        for outcome in outcomes:
            if outcome.status == "failed":
                name = outcome.member.name
                if count_failures(self._db, name, earlier[: _FAILURES_IN_A_ROW - 1]) == _FAILURES_IN_A_ROW - 1:
                    yield Alert("warning", "model_failing", name, f"{name} keeps failing: {outcome.message}")

    def _leaps(self, origin: Origin, combined: Covariance, earlier: list[date]) -> Iterator[Alert]:
        """Against the forecast of about a week before."""
        timeline, horizon = self._history.timeline, self._history.periods.horizons[0]
        yearly = np.sqrt(combined.diagonal() * timeline.periods_per_year(origin.as_of) / horizon)
        now = dict(zip(origin.window.assets, yearly.tolist(), strict=True))
        self._volatilities = {day: known for day, known in self._volatilities.items() if day in earlier} | {
            origin.as_of: now
        }
        ages = {day: timeline.index(origin.as_of) - timeline.index(day) for day in earlier}
        day = min(ages, key=lambda day: abs(ages[day] - _LEAP_PERIODS), default=None)
        if day is None or ages[day] > 2 * _LEAP_PERIODS:
            return
        before = self._volatilities.get(day) or read_volatilities(self._db, day, horizon)
        changes = {name: np.log(now[name] / before[name]) for name in now if name in before}
        common = float(np.median(list(changes.values()) or [0]))
        if abs(common) > np.log(_COMMON_LEAP):
            yield Alert(
                "warning",
                "forecast_leap",
                "universe",
                f"Forecast volatility has moved {np.expm1(common):+.0%} since {day}, for the median asset.",
            )
        elif leaps := [f"{name} {np.expm1(x):+.0%}" for name, x in changes.items() if abs(x) > np.log(_SINGLE_LEAP)]:
            yield Alert(
                "warning", "forecast_leap", "assets", f"Forecast volatility has leapt since {day}: {listed(leaps)}."
            )
