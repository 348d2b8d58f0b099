"""The conditions that are checked as each date's forecast is issued."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from covmodels.arrays import Array, Mask
from covmodels.combination.convex import outliers, recent_variances
from covmodels.engine.fitting import Outcome
from covmodels.engine.history.known import History
from covmodels.engine.mixing import Issue
from covmodels.engine.scoring import Holdings
from covmodels.engine.windows import Origin
from covmodels.wording import listed
from flows.store.alerts import Alert, open_alerts, record_events, sync_conditions
from flows.store.database import Database
from flows.store.matrices import read_volatilities
from flows.store.origins import count_failures, newest_setups
from flows.store.rankings import variance_ratios

_KINDS = (
    *("stale_feed", "asset_left_out", "model_failing", "model_outlier", "forecast_leap"),
    *("risk_underforecast", "risk_overforecast", "portfolio_not_covered"),
)
_FAILURES_IN_A_ROW = 3
_ABSENT_PERIODS = 3
_LEAP_PERIODS = 5
_COMMON_LEAP, _SINGLE_LEAP = 1.5, 2.5
# How many outcomes, and the bias statistics beyond which they raise an alert.
_BIAS_LIMITS = ((21, 0.6, 1.5), (126, 0.7, 1.3))
_BIAS_RECOVERED = (0.8, 1.15)


class Watch:
    def __init__(self, db: Database, history: History, setup: str, holdings: Holdings) -> None:
        self._db, self._history, self._setup, self._holdings = db, history, setup, holdings
        self._volatilities: dict[date, dict[str, float]] = {}

    def observe(self, issue: Issue) -> None:
        """Once it is stored. A date in the past raises nothing."""
        db, origin, setup, as_of = self._db, issue.origin, self._setup, issue.origin.as_of
        (newest, _), *earlier = newest_setups(db, 2 * _LEAP_PERIODS + 1)
        if newest > as_of:
            return
        members = np.array([own[0] for own in issue.fitted.forecasts.values()])
        combined = issue.mixes[issue.fitted.horizons[0]].forecasts["combined"]
        alike = [day for day, other in earlier if other == setup]
        is_outlier = outliers(members, recent_variances(origin.window.returns, self._history.periods.horizons[0]))
        holding = [
            *self._gaps(origin),
            *self._models(issue.fitted.outcomes, is_outlier, alike),
            *self._leaps(origin, combined, alike),
        ]
        sync_conditions(db, as_of, _KINDS, [*holding, *self._biases(setup)])
        if earlier and earlier[0][1] != setup:
            message = (
                f"The setup changed from {earlier[0][1]} to {setup}, so weights and rankings start afresh. "
                "`covcast backfill --force` earns them sooner."
            )
            record_events(db, [(as_of, Alert("warning", "setup_changed", "settings", message))])

    def _gaps(self, origin: Origin) -> Iterator[Alert]:
        membership = origin.membership
        for feed in origin.late_feeds:
            yield Alert(
                "warning",
                "stale_feed",
                feed,
                f"The {feed} feed is late or covers too few assets, so its models have dropped out.",
            )
        long_absent = [name for name, periods in membership.absent_for.items() if periods >= _ABSENT_PERIODS]
        if absent := sorted({*long_absent, *membership.overdue}):
            yield Alert(
                "warning",
                "stale_feed",
                "daily",
                f"The forecast of {origin.as_of} lacks that day's value of {listed(absent)}; other assets filled in. "
                "Once it has come, `covcast run --force` uses it.",
            )
        if left_out := membership.left_out:
            yield Alert(
                "warning",
                "asset_left_out",
                "universe",
                f"Left out: {listed([f'{name} ({why})' for name, why in left_out.items()])}.",
            )
        for name, holdings in self._holdings.items():
            if missing := sorted(holdings.keys() - set(membership.assets)):
                yield Alert(
                    "warning", "portfolio_not_covered", name, f"{name} holds {listed(missing)}, which has no forecast."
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

    def _leaps(self, origin: Origin, combined: Array, earlier: list[date]) -> Iterator[Alert]:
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

    def _biases(self, setup: str) -> Iterator[Alert]:
        ratios = variance_ratios(self._db, _BIAS_LIMITS[-1][0], self._history.periods.horizons[0], setup)
        still_open = open_alerts(self._db, "risk_underforecast", "risk_overforecast")
        already = {(alert["kind"], alert["subject"]) for alert in still_open}
        for name, newest_first in ratios.items():
            if name in ("equal_weight", "min_variance", *self._holdings):
                yield from _bias_alerts(name, np.array(newest_first), already)


def _bias_alerts(name: str, ratios: Array, already: set[tuple[str, str]]) -> Iterator[Alert]:
    for count, lowest, highest in _BIAS_LIMITS:
        if len(ratios) < count:
            return
        if count == _BIAS_LIMITS[0][0]:
            # An open alert stays open until the bias is clearly gone, so that it does not flicker.
            lowest = _BIAS_RECOVERED[0] if ("risk_overforecast", name) in already else lowest
            highest = _BIAS_RECOVERED[1] if ("risk_underforecast", name) in already else highest
        recent = np.sort(ratios[:count])
        # One shock is not persistent, so the largest outcome does not count towards too low a forecast.
        bias, without_largest = np.sqrt(recent.mean()), np.sqrt(recent[:-1].mean())
        if without_largest > highest or bias < lowest:
            message = f"Over its last {count} outcomes, {name} was {bias:.2f} times as volatile as forecast."
            yield Alert("warning", "risk_overforecast" if bias < lowest else "risk_underforecast", name, message)
            return
