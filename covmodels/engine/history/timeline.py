"""The trading days, and the periods that they form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from covmodels.arrays import Days, Indices, Mask
from covmodels.engine.history.frequency import LONGEST_DAILY_STEP, frequency_of
from covmodels.engine.periods import Frequency

NO_PERIOD = -2
_LIVE_DAYS = 14


@dataclass(frozen=True)
class Timeline:
    frequency: Frequency
    is_aggregated: bool
    days: Days
    periods: Days
    """The last trading day of each finished period."""
    has_data: Mask
    """By period: whether enough assets were delivered to forecast from it."""

    @classmethod
    def of(
        cls,
        series: Sequence[Days],
        frequency: Frequency | None = None,
        sessions: Callable[[Days], Days] | None = None,
    ) -> "Timeline":
        """From the dates of each series. `sessions` corrects the trading days that they show, by a calendar."""
        native = frequency_of(series)
        frequency = frequency or native
        days = delivered = _delivered_days(series, is_daily=native == "daily")
        if native == "daily":
            days = np.union1d(delivered, _weekdays_in_long_holes(delivered))
            days = sessions(days) if sessions else days
        keys = period_keys(days, frequency)
        periods = days[np.append(keys[1:] != keys[:-1], True)[: len(days)]]
        has_data = np.isin(period_keys(periods, frequency), period_keys(delivered, frequency))
        return cls(frequency, frequency != native, days, periods, has_data)

    def without_last_period(self) -> "Timeline":
        return replace(self, periods=self.periods[:-1], has_data=self.has_data[:-1])

    def day(self, period: int) -> date:
        return self.periods[period].item()

    def period_of(self, dates: Days) -> Indices:
        """NO_PERIOD for a date that is no trading day, or whose period has not ended."""
        # Whole numbers compare many times faster than dates.
        wanted, days, periods = (some.astype(np.int64) for some in (dates, self.days, self.periods))
        found = np.searchsorted(periods, wanted)
        return np.where(np.isin(wanted, days) & (found < len(periods)), found, NO_PERIOD)

    def period_around(self, dates: Days) -> Indices:
        """For a series with dates of its own, such as an exchange rate: in a week or a month, any day will do."""
        if self.frequency == "daily":
            # A file of returns begins with the move from the day before its first.
            is_eve = (dates < self.days[0]) & (np.append(dates[1:], self.days[0]) >= self.days[0])
            return np.where(
                is_eve & ((self.days[0] - dates).astype(int) <= LONGEST_DAILY_STEP), -1, self.period_of(dates)
            )
        found = np.searchsorted(self.periods, dates)
        return np.where(found < len(self.periods), found, NO_PERIOD)

    def weekdays_left(self, dates: Days, periods: Indices) -> Indices:
        """From each date to the end of its period."""
        if self.frequency == "daily":
            return np.broadcast_to(np.intp(0), len(dates))
        return np.where(periods >= 0, np.busday_count(dates + 1, self.periods[np.maximum(periods, 0)] + 1), 0)

    def index(self, day: date) -> int:
        """Of the last period that ended on or before this day."""
        return int(np.searchsorted(self.periods, np.datetime64(day), side="right")) - 1

    def indices(self, days: Days) -> Indices:
        """As `index`, for many days."""
        return np.searchsorted(self.periods, days, side="right") - 1

    def periods_per_year(self, as_of: date) -> int:
        if self.frequency != "daily":
            return 52 if self.frequency == "weekly" else 12
        return 365 if has_weekends(self.periods[: self.index(as_of) + 1]) else 252


def period_keys(days: Days, frequency: Frequency) -> Indices:
    if frequency == "monthly":
        return days.astype("datetime64[M]").astype(np.intp)
    # Weeks run from Monday, and 1970 began on a Thursday.
    return days.astype(np.intp) if frequency == "daily" else (days.astype(np.intp) + 3) // 7


def _delivered_days(series: Sequence[Days], *, is_daily: bool) -> Days:
    """Weekdays on which half of the live assets have a value, and weekend days on which most do."""
    first = min(dates[0] for dates in series)
    days = np.arange(first, max(dates[-1] for dates in series) + 1)
    present, live = np.zeros(len(days), dtype=int), np.zeros(len(days) + _LIVE_DAYS, dtype=int)
    for dates in series:
        offsets = (dates - first).astype(int)
        present[offsets] += 1
        # An asset is live from each value until its next, for two weeks at most.
        live[offsets] += 1
        live[np.minimum(offsets + _LIVE_DAYS, np.append(offsets[1:], len(live)))] -= 1
    live, is_weekday = np.cumsum(live)[: len(days)], np.is_busday(days)
    has_quorum = np.where(is_weekday, 2 * present >= live, 2 * present > live)
    is_open = (present > 0) & has_quorum if is_daily else present > 0
    # Holidays are short. If a minority trades on for longer, the others' feed has stopped.
    weekdays = np.flatnonzero(is_weekday & (present > 0))
    is_minority = ~is_open[weekdays]
    is_fourth_in_a_row = is_minority[3:] & is_minority[2:-1] & is_minority[1:-2] & is_minority[:-3]
    is_open[weekdays[3:][is_fourth_in_a_row]] = True
    return days[is_open]


def _weekdays_in_long_holes(days: Days) -> Days:
    """No market rests for seven weekdays, or for most of three weeks in a row, so such a move is not one day's."""
    is_hole, is_long = np.busday_count(days[:-1], days[1:]) > 7, np.diff(days).astype(int) > LONGEST_DAILY_STEP
    is_hole[2:] |= is_long[2:] & is_long[1:-1] & is_long[:-2]
    holes = np.flatnonzero(is_hole)
    inside = np.concatenate([days[:0], *(np.arange(days[hole] + 1, days[hole + 1]) for hole in holes)])
    return inside[np.is_busday(inside)]


def has_weekends(days: Days) -> bool:
    return (
        len(days) > 1
        and bool(np.mean(~np.is_busday(days[-250:])) > 0.2)
        and bool(np.mean(np.diff(days[-250:]).astype(int)) < 1.2)
    )
