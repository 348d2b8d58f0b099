"""The trading days, and the periods that they form."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from covmodels.arrays import Indices, Mask
from flows import clock
from flows.errors import UsageError
from flows.quality.exchange import Exchange
from flows.quality.observations import Days
from flows.settings import Frequency

NO_PERIOD = -2
_LIVE_DAYS = 14
_FREQUENCIES: tuple[Frequency, ...] = ("daily", "weekly", "monthly")


@dataclass(frozen=True)
class Timeline:
    frequency: Frequency
    is_aggregated: bool
    days: Days
    periods: Days
    """The last trading day of each finished period."""
    has_data: Mask
    """By period: whether enough assets were delivered to forecast from it."""
    exchange: Exchange

    @classmethod
    def of(cls, series: Sequence[Days], frequency: Frequency | None, exchange: Exchange) -> "Timeline":
        native = frequency_of(series)
        frequency = frequency or native
        if is_coarser(native, frequency):
            raise UsageError(f'The data is {native}, so universe.frequency cannot be "{frequency}".')
        delivered = _delivered_days(series, is_daily=native == "daily")
        days = delivered
        if native == "daily" and exchange.name:
            days = exchange.sessions(delivered[0].item(), delivered[-1].item())
        elif native == "daily":
            days = np.union1d(delivered, _weekdays_in_long_holes(delivered))
        keys = period_keys(days, frequency)
        periods = days[np.append(keys[1:] != keys[:-1], True)[: len(days)]]
        has_data = np.isin(period_keys(periods, frequency), period_keys(delivered, frequency))
        if len(periods) and frequency != "daily" and not _is_finished(days, frequency, native, exchange):
            periods, has_data = periods[:-1], has_data[:-1]
        return cls(frequency, frequency != native, days, periods, has_data, exchange)

    def period_of(self, dates: Days) -> Indices:
        """NO_PERIOD for a date that is no trading day, or whose period has not ended."""
        # Whole numbers compare many times faster than dates.
        wanted, days, periods = (some.astype(np.int64) for some in (dates, self.days, self.periods))
        found = np.searchsorted(periods, wanted)
        return np.where(np.isin(wanted, days) & (found < len(periods)), found, NO_PERIOD)

    def index(self, day: date) -> int:
        """Of the last period that ended on or before this day."""
        return int(np.searchsorted(self.periods, np.datetime64(day), side="right")) - 1

    def indices(self, days: Days) -> Indices:
        """As `index`, for many days."""
        return np.searchsorted(self.periods, days, side="right") - 1

    def periods_per_year(self, as_of: date) -> int:
        if self.frequency != "daily":
            return 52 if self.frequency == "weekly" else 12
        return 365 if _has_weekends(self.periods[: self.index(as_of) + 1]) else 252

    def upcoming(self) -> list[date]:
        """The ends of the next periods. Recent data that keeps New York's holidays is expected to go on doing so."""
        last, exchange, recent = self.periods[-1].item(), self.exchange, self.days[-250:]
        if not exchange.name and last > clock.now().date() - timedelta(30):
            kept = Exchange("XNYS").sessions(recent[0].item(), recent[-1].item())
            exchange = Exchange("XNYS") if np.array_equal(kept, recent) else exchange
        first, end = last + timedelta(1), last + timedelta(100)
        days = (
            np.arange(np.datetime64(first), np.datetime64(end))
            if _has_weekends(recent)
            else exchange.sessions(first, end)
        )
        keys = period_keys(days, self.frequency)
        is_end = (keys[1:] != keys[:-1]) & (keys[:-1] > period_keys(self.periods[-1:], self.frequency))
        return days[:-1][is_end].tolist()


def frequency_of(series: Sequence[Days]) -> Frequency:
    """By the usual distance between the dates of most series."""
    gap = np.median([np.median(np.diff(dates).astype(int)) for dates in series if len(dates) > 1] or [1])
    return "daily" if gap <= 4 else "weekly" if gap <= 20 else "monthly"


def is_coarser(one: Frequency, other: Frequency) -> bool:
    return _FREQUENCIES.index(one) > _FREQUENCIES.index(other)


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
    """No market rests for seven weekdays, so a longer hole is missing data, and its move is not one day's."""
    holes = np.flatnonzero(np.busday_count(days[:-1], days[1:]) > 7)
    inside = np.concatenate([days[:0], *(np.arange(days[hole] + 1, days[hole + 1]) for hole in holes)])
    return inside[np.is_busday(inside)]


def _has_weekends(days: Days) -> bool:
    return bool(np.mean(~np.is_busday(days[-250:])) > 0.2) and bool(np.mean(np.diff(days[-250:]).astype(int)) < 1.2)


def _is_finished(days: Days, frequency: Frequency, native: Frequency, exchange: Exchange) -> bool:
    last = days[-1].item()
    if native == frequency:
        # Such a bar may be stamped with its period's first day, so the date of today must decide as well.
        today = np.array([exchange.first_unfinished_day(clock.now())], dtype="datetime64[D]")
        if period_keys(np.busday_offset(today, 0, "forward"), frequency) > period_keys(days[-1:], frequency):
            return True
    following = (
        days[-1:] + 1 if _has_weekends(days) else exchange.sessions(last + timedelta(1), last + timedelta(20))[:1]
    )
    return bool(period_keys(following, frequency) > period_keys(days[-1:], frequency))
