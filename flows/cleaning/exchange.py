"""When a market is open: by its exchange's calendar if one is named, and otherwise by New York's hours."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from covmodels.arrays import Days
from covmodels.wording import unknown
from flows.workspace.errors import UsageError

NEW_YORK = ZoneInfo("America/New_York")


@dataclass(frozen=True)
class Exchange:
    name: str | None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(str(_calendar(self.name, 2020, 2020).tz)) if self.name else NEW_YORK

    def sessions(self, first: date, last: date) -> Days:
        """Weekdays, where there is no calendar or it does not reach."""
        days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
        is_open = np.is_busday(days)
        if self.name and (calendar := _calendar(self.name, first.year, last.year)) is not None:
            known = calendar.sessions.to_numpy().astype("datetime64[D]")
            earliest, latest = calendar.bound_min(), calendar.bound_max()
            lowest = np.datetime64(earliest.date() if earliest else first)
            highest = np.datetime64(latest.date() if latest else last)
            is_open = np.where((days >= lowest) & (days <= highest), np.isin(days, known), is_open)
        return days[is_open]

    def hours(self, day: date) -> tuple[datetime, datetime]:
        """The open and the close in UTC. A day that is no session has the usual hours."""
        calendar = _calendar(self.name, day.year, day.year) if self.name else None
        if calendar is not None and str(day) in calendar.sessions:
            opens, closes = (
                moment.tz_convert(None).to_pydatetime() for moment in calendar.session_open_close(str(day))
            )
            return opens, closes
        calendar = calendar or (_calendar(self.name, 2020, 2020) if self.name else None)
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


def in_utc(day: date, clock: time, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, clock, zone).astimezone(UTC).replace(tzinfo=None)


@cache
def _calendar(name: str, first_year: int, last_year: int) -> Any:
    """None if the calendar covers none of these years."""
    import exchange_calendars as calendars
    import pandas as pd

    names = calendars.get_calendar_names()
    if name not in names:
        raise UsageError(f"universe.calendar: {unknown('calendar', name, names)}")
    start, end = pd.Timestamp(first_year, 1, 1), pd.Timestamp(last_year, 12, 31)
    try:
        return calendars.get_calendar(name, start=start, end=end)
    except ValueError:
        usual = calendars.get_calendar(name)
        start, end = max(start, usual.bound_min() or start), min(end, usual.bound_max() or end)
        return calendars.get_calendar(name, start=start, end=end) if start < end else None
