"""The hours of each day within which ticks count."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from flows.cleaning.exchange import Exchange, in_utc
from flows.workspace.settings import Settings

_NEW_YORK_OR_UNSTATED = (None, "America/New_York", "US/Eastern", "EST5EDT", "UTC", "Etc/UTC", "GMT")


def microseconds(moment: datetime) -> int:
    return (moment - datetime(1970, 1, 1)) // timedelta(microseconds=1)


@dataclass(frozen=True)
class Sessions:
    """From `intraday.hours`, else the calendar, else New York's. Ticks in another zone keep their own span."""

    settings: Settings

    @cached_property
    def _exchange(self) -> Exchange:
        is_new_york = self.settings.feed("intraday").timezone in _NEW_YORK_OR_UNSTATED
        return Exchange(self.settings.universe.calendar or ("XNYS" if is_new_york else None))

    @cached_property
    def zone(self) -> ZoneInfo:
        stated = self.settings.feed("intraday").timezone
        is_stated = self.settings.intraday.hours or not self._exchange.name
        return ZoneInfo(stated) if stated and is_stated else self._exchange.zone

    def midnight(self, day: date) -> int:
        return microseconds(in_utc(day, time(), self.zone))

    def hours(self, day: date) -> tuple[float, float] | None:
        """In seconds after that midnight. None if nothing says when the market is open."""
        if stated := self.settings.intraday.hours:
            opens, closes = (in_utc(day, time.fromisoformat(text), self.zone) for text in stated)
            closes = min(closes, self._exchange.hours(day)[1]) if self.settings.universe.calendar else closes
        elif self._exchange.name:
            opens, closes = self._exchange.hours(day)
        else:
            return None
        first, last = ((microseconds(moment) - self.midnight(day)) / 1e6 for moment in (opens, closes))
        return max(first, 0), last
