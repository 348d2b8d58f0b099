"""When a market is open: by its exchange's calendar if one is named, and otherwise by New York's hours."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from covmodels.arrays import Days, Mask
from covmodels.wording import unknown
from flows.workspace.errors import UsageError

_USUAL_YEAR = 2024
NEW_YORK = ZoneInfo("America/New_York")


@dataclass(frozen=True)
class Exchange:
    name: str | None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(str(_any_year(self.name).tz)) if self.name else NEW_YORK

    @property
    def bounds(self) -> tuple[date, date]:
        """The dates whose holidays the calendar knows."""
        calendar = _any_year(self.name) if self.name else None
        first, last = (calendar.bound_min(), calendar.bound_max()) if calendar else (None, None)
        return first.date() if first else date.min, last.date() if last else date.max

    def trading_days(self, seen: Days) -> Days:
        """The sessions from the first of these days to the last. Beyond the calendar's bounds, the days themselves."""
        sessions = self.sessions(seen[0].item(), seen[-1].item())
        return np.union1d(sessions[self._is_known(sessions)], seen[~self._is_known(seen)])

    def sessions(self, first: date, last: date) -> Days:
        """Every day of the working week, where there is no calendar or it does not reach."""
        days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
        if not self.name:
            return days[np.is_busday(days)]
        is_open = np.is_busday(days, weekmask=_any_year(self.name).weekmask)
        if (calendar := _calendar(self.name, first.year, last.year)) is not None:
            known = calendar.sessions.to_numpy().astype("datetime64[D]")
            is_open = np.where(self._is_known(days), np.isin(days, known), is_open)
        return days[is_open]

    def hours(self, day: date) -> tuple[datetime, datetime]:
        """The open and the close in UTC. A day that is no session has the usual hours."""
        calendar = _calendar(self.name, day.year, day.year) if self.name else None
        if calendar is not None and str(day) in calendar.sessions:
            opens, closes = (
                moment.tz_convert(None).to_pydatetime() for moment in calendar.session_open_close(str(day))
            )
            return opens, closes
        calendar = calendar or (_any_year(self.name) if self.name else None)
        opening, closing = (
            (calendar.open_times[-1][1], calendar.close_times[-1][1]) if calendar else (time(9, 30), time(16))
        )
        return in_utc(day, opening, self.zone), in_utc(day, closing, self.zone)

    def day_at(self, moment: datetime) -> date:
        return moment.replace(tzinfo=UTC).astimezone(self.zone).date()

    def first_unfinished_day(self, moment: datetime) -> date:
        day = self.day_at(moment)
        _, closes = self.hours(day)
        return day if moment < closes else day + timedelta(1)

    def _is_known(self, days: Days) -> Mask:
        first, last = map(np.datetime64, self.bounds)
        return (days >= first) & (days <= last)


def in_utc(day: date, clock: time, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, clock, zone).astimezone(UTC).replace(tzinfo=None)


def check_calendar(name: str) -> None:
    import exchange_calendars as calendars

    if name not in (names := calendars.get_calendar_names()):
        raise UsageError(f"universe.calendar: {unknown('calendar', name, names)}")


@cache
def _any_year(name: str) -> Any:
    """For what does not depend on the date. One year is quicker to build than all."""
    return _calendar(name, _USUAL_YEAR, _USUAL_YEAR) or _calendar(name, 1970, 2100)


@cache
def _calendar(name: str, first_year: int, last_year: int) -> Any:
    """None if the calendar covers none of these years."""
    import exchange_calendars as calendars
    import pandas as pd

    check_calendar(name)
    start, end = pd.Timestamp(first_year, 1, 1), pd.Timestamp(last_year, 12, 31)
    try:
        return calendars.get_calendar(name, start=start, end=end)
    except ValueError:
        usual = calendars.get_calendar(name)
        start, end = max(start, usual.bound_min() or start), min(end, usual.bound_max() or end)
        return calendars.get_calendar(name, start=start, end=end) if start < end else None
