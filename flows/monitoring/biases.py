"""Alerts about portfolios whose risk has for some time been forecast too low or too high, at any horizon."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from covmodels.arrays import Array
from flows.store.alerts import Alert, open_alerts, sync_conditions
from flows.store.database import Database
from flows.store.origins import Basis, horizons_on
from flows.store.rankings import variance_ratios
from flows.store.risk import newest_portfolios

_UNDER, _OVER = "risk_underforecast", "risk_overforecast"
# At the shortest horizon: how many outcomes, and the bias statistics beyond which they raise an alert.
_LIMITS = ((21, 0.6, 1.5), (126, 0.7, 1.3))
_FEWEST_SPELLS, _MOST_SPELLS = 12, 36
_SPELL_LIMITS, _STANDARD_ERRORS = (0.7, 1.2), 3
# An open alert stays open until the bias is clearly gone, so that it does not flicker.
_RECOVERED = (0.8, 1.15)


def check_biases(db: Database, as_of: date, basis: Basis, periods_per_year: int) -> None:
    holding = bias_alerts(db, basis, tuple(horizons_on(db, as_of)), periods_per_year)
    sync_conditions(db, as_of, (_UNDER, _OVER), list(holding))


def bias_alerts(db: Database, basis: Basis, horizons: tuple[int, ...], periods_per_year: int) -> Iterator[Alert]:
    """One of each kind for a portfolio, at the shortest horizon that shows it."""
    already, raised = {(alert["kind"], alert["subject"]) for alert in open_alerts(db, _UNDER, _OVER)}, set()
    watched = {"equal_weight", "min_variance", *newest_portfolios(db)}
    for name, horizon, newest_first in variance_ratios(db, basis, _LIMITS[-1][0], horizons[0], periods_per_year):
        if name in watched and horizon in horizons:
            are_open = (_OVER, name) in already, (_UNDER, name) in already
            found = (_of_outcomes if horizon == horizons[0] else _of_spells)(np.array(newest_first), are_open)
            if found is not None and (key := (_UNDER if found.mean() > 1 else _OVER, name)) not in raised:
                raised.add(key)
                over = "outcomes" if horizon == horizons[0] else f"spells of {horizon} periods"
                bias = np.sqrt(found.mean())
                message = f"Over its last {len(found)} {over}, {name} was {bias:.2f} times as volatile as forecast."
                yield Alert("warning", *key, message)


def _of_outcomes(ratios: Array, are_open: tuple[bool, bool]) -> Array | None:
    """The ratios that show a bias, if any do."""
    for count, *limits in _LIMITS:
        bounds = np.where(are_open, _RECOVERED, limits) if count == _LIMITS[0][0] else np.array(limits)
        if len(ratios) >= count and _is_beyond(ratios[:count], bounds):
            return ratios[:count]
    return None


def _of_spells(ratios: Array, are_open: tuple[bool, bool]) -> Array | None:
    """A long horizon has few outcomes, but each is of many periods. So a smaller bias counts, if it is steady."""
    recent = ratios[:_MOST_SPELLS]
    if len(recent) < _FEWEST_SPELLS or not _is_beyond(recent, np.where(are_open, _RECOVERED, _SPELL_LIMITS)):
        return None
    is_steady = abs(recent.mean() - 1) > _STANDARD_ERRORS * recent.std(ddof=1) / np.sqrt(len(recent))
    return recent if is_steady else None


def _is_beyond(ratios: Array, bounds: Array) -> bool:
    # One shock is not persistent, so the largest outcome does not count towards too low a forecast.
    return bool(np.sqrt(ratios.mean()) < bounds[0] or np.sqrt(np.sort(ratios)[:-1].mean()) > bounds[1])
