"""Which stored forecast a backtest may use: one that was known by then, is fresh, and counts the same periods."""

from datetime import date
from typing import cast

import numpy as np
import pandas as pd

from covmodels.arrays import Days, check_range, dates_of
from covmodels.engine.history.timeline import period_keys
from covmodels.engine.periods import Frequency
from covmodels.wording import counted
from flows.store.database import Database
from flows.store.origins import StoredOrigin, newest_origin
from flows.workspace.errors import CovcastError

_DAYS_A_YEAR = 365.25
_LONG_WEEKEND = 4
_BACKFILL = "Issue the missing dates with `covcast backfill`"


def days_of(index: pd.Index, what: str) -> Days:
    """Each time's date in its own zone."""
    if not len(index) or dates_of(pd.Series(index=index, dtype=float)) is None:
        raise CovcastError(f"{what} has no dates, so the forecast's date cannot be told.")
    times = index.to_timestamp(how="end") if isinstance(index, pd.PeriodIndex) else pd.DatetimeIndex(index)
    days = times.tz_localize(None).to_numpy().astype("datetime64[D]")
    if np.isnat(days).any() or (days[1:] <= days[:-1]).any():
        raise CovcastError(f"{what} must run from the oldest date to the newest, each date once.")
    return days


def origin_known_on(db: Database, day: date, periods: Days, max_age: int) -> StoredOrigin:
    """The newest on or before `day`. `periods` holds all the dates that the caller's returns have."""
    if not (origin := newest_origin(db, day)):
        raise CovcastError(f"There is no forecast on or before {day}. {_BACKFILL}, or start later.")
    step = _DAYS_A_YEAR / origin.periods_per_year
    _check_spacing(origin, periods, step)
    # A week or a month may be stamped with another of its days than that of its last close.
    frequency = cast(Frequency, origin.setup.partition("/")[0])
    keys = period_keys(np.append(np.datetime64(origin.as_of), periods[periods <= np.datetime64(day)]), frequency)
    within = np.count_nonzero(keys > keys[0])
    # The caller's dates say nothing of the time before them, so there the periods are estimated.
    before = max(0, int(((periods[0] - np.datetime64(origin.as_of)).astype(int) - _LONG_WEEKEND) / step))
    check_age(origin.as_of, day, int(within) + before, max_age, _BACKFILL)
    return origin


def check_age(as_of: date, day: date, age: int, max_age: int, remedy: str) -> None:
    check_range("max_age", max_age, 0, whole=True)
    if age > max_age:
        raise CovcastError(
            f"The newest forecast on or before {day} is stale: it is of {as_of}, {counted(age, 'period')} earlier. "
            f"{remedy}, or allow it with max_age={age}."
        )


def _check_spacing(origin: StoredOrigin, periods: Days, step: float) -> None:
    """A daily matrix beside weekly returns would understate their variance fivefold."""
    steps = np.diff(periods).astype(int)
    if not len(steps):
        return
    # Longer steps are holes in the history.
    steps = steps[steps <= 5 * np.median(steps)]
    expected = step * len(steps)
    if abs(steps.sum() - expected) > 0.25 * expected + _LONG_WEEKEND:
        raise CovcastError(
            f"The returns have about {_DAYS_A_YEAR / steps.mean():.0f} periods a year, and the forecast of "
            f"{origin.as_of} has {origin.periods_per_year}. Use returns and a workspace of one frequency."
        )
