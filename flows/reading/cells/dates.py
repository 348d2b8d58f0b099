"""Dates as people write them."""

import calendar
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import polars as pl

from flows.workspace import clock
from flows.workspace.errors import UnreadableFile

TIME_PATTERN = (
    r"^(?P<day>.*?),?[T\s]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?P<zone>Z|UTC|GMT|[A-Z]{1,2}[SD]?T)?\s*(?P<offset>[+-]\d\d(?::?\d\d)?)?$"
)
_MONTHS = (
    "jan|ene|gen|jän",
    "feb|fév|fev",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_ORDERS = ("dmy", "mdy", "ymd")
_EXCEL_EPOCH = date(1899, 12, 30)


def looks_like_date(cell: str) -> bool:
    return 4 < len(cell) < 45 and any(_readings(cell).values())


def is_spelt_date(cell: str) -> bool:
    """Unlike 44208 or 20240131, it cannot be a number."""
    return looks_like_date(cell) and not re.fullmatch(r"\d+([.,]\d+)?", cell)


def is_plainly_a_date(number: str) -> bool:
    """20240131, or the time since 1970 on a whole minute."""
    digits = number.removesuffix(".0")
    if re.fullmatch(r"(19|20)\d{6}", digits):
        return looks_like_date(digits)
    epoch = re.fullmatch(r"([3-9]\d{8}|[12]\d{9})(000){0,3}", digits)
    return bool(epoch and int(epoch[1]) % 60 == 0)


def date_from(cell: str) -> date | None:
    """If it can be meant in one way only."""
    return _readings(cell).get("any")


def periods_a_year(dates: pl.Series) -> int:
    """252, 52 or 12, by the usual distance between the dates."""
    gaps = dates.drop_nulls().unique().sort().cast(pl.Int32).diff().drop_nulls().sort()
    usual = gaps[(len(gaps) - 1) // 2] if len(gaps) else 1
    return 252 if usual < 5 else 52 if usual < 20 else 12


@dataclass
class DateReader:
    """One file's dates. The order of day and month is settled by the first dates that show it."""

    order: str | None = None

    def read(self, cells: pl.Series) -> pl.Series:
        """Null where a cell is no date. A time of day is dropped."""
        if cells.dtype == pl.Date:
            return cells
        distinct = cells.drop_nulls().unique()
        texts = distinct.cast(pl.String).to_list()
        readings = [_readings(text) for text in texts]
        self.order = self.order or _settled(texts, readings)
        dates = _with_sundays_mended(texts, [self._chosen(reading) for reading in readings])
        if not texts:
            return pl.Series([None] * len(cells), dtype=pl.Date)
        return cells.replace_strict(distinct, pl.Series(dates, dtype=pl.Date), default=None, return_dtype=pl.Date)

    def _chosen(self, reading: dict[str, date | None]) -> date | None:
        # While the order is open, day and month have been the same in every date.
        return reading.get("any") or reading.get(self.order or "dmy")


@lru_cache(maxsize=2**16)
def _readings(cell: str) -> dict[str, date | None]:
    """The date under `any` order, or under each order in which it could be meant."""
    timed = re.match(TIME_PATTERN, cell)
    text = _WEEKDAY.sub("", (timed["day"] if timed else cell).lower().strip("' "))
    if re.fullmatch(r"\d+(\.\d+)?|\d{10},\d+", text):
        return _from_number(text.replace(",", "."))
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th|m(?=\d))|\b(de|of)\b|[年月日년월일]", " ", text))
    numbers, words = [part for part in parts if part.isdigit()], [part for part in parts if not part.isdigit()]
    if len(words) == 1 and len(numbers) in (1, 2):
        month = next((str(k) for k, names in enumerate(_MONTHS, 1) if re.match(names, words[0])), "0")
        if len(numbers) == 1:
            return {"any": _made(numbers[0], month, None) if len(numbers[0]) == 4 else None}
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return {"any": _made(year, month, day)}
    if words or re.search(r"[:,]", text):
        return {}
    if len(numbers) == 2 and "." not in text:
        year, month = sorted(numbers, key=len, reverse=True)
        return {"any": _made(year, month, None) if len(year) == 4 else None}
    if len(numbers) != 3:
        return {}
    a, b, c = numbers
    if len(a) == 4:
        return {"any": _made(a, b, c)}
    return {"dmy": _made(c, b, a), "mdy": _made(c, a, b), "ymd": _made(a, b, c)}


def _from_number(text: str) -> dict[str, date | None]:
    digits, _, fraction = text.partition(".")
    if len(digits) == 5:
        return {"any": _EXCEL_EPOCH + timedelta(int(digits))} if 10_000 < int(digits) < 70_000 else {}
    if len(digits) in (9, 10, 12, 13, 15, 16, 18, 19):
        seconds = int(digits) // 1000 ** ((len(digits) - 9) // 3)
        return {"any": date(1970, 1, 1) + timedelta(seconds=seconds)} if seconds < 4 * 10**9 else {}
    if fraction.strip("0"):
        return {}
    if len(digits) == 6:
        return {"any": _made(digits[:4], digits[4:], None)}
    if len(digits) != 8:
        return {}
    if found := _made(digits[:4], digits[4:6], digits[6:]):
        return {"any": found}
    return {"dmy": _made(digits[4:], digits[2:4], digits[:2]), "mdy": _made(digits[4:], digits[:2], digits[2:4])}


def _made(year: str, month: str, day: str | None) -> date | None:
    """A month alone stands for its last day. A two-digit year is at most five years ahead."""
    if len(year) not in (2, 4) or len(month) > 2 or len(day or "") > 2:
        return None
    full = int(year)
    if len(year) == 2:
        full += 2000 if 2000 + full <= clock.now().year + 5 else 1900
    with suppress(ValueError):
        if 1800 <= full < 2200:
            return date(full, int(month), int(day) if day else calendar.monthrange(full, int(month))[1])
    return None


def _settled(texts: list[str], readings: list[dict[str, date | None]]) -> str | None:
    unsure = {text: reading for text, reading in zip(texts, readings, strict=True) if any(map(reading.get, _ORDERS))}
    found = {order: [day for reading in unsure.values() if (day := reading.get(order))] for order in _ORDERS}
    if not unsure:
        return None
    most = max(map(len, found.values()))
    if len(unsure) - most > max(1, len(unsure) / 100):
        raise UnreadableFile("some dates have the day first and some the month; mend them, or set `date_order`")
    orders = [order for order in _ORDERS if len(found[order]) == most]
    if "ymd" in orders and len(orders) > 1:
        # Reading days as years, or years as days, scatters the dates over decades.
        spans = {order: max(found[order]) - min(found[order]) for order in orders}
        rivals = [order for order in orders if order != "ymd"]
        orders = ["ymd"] if spans["ymd"] * 12 < min(map(spans.__getitem__, rivals)) else rivals
    if len(orders) == 1:
        return orders[0]
    example = next((text for text, reading in unsure.items() if reading["dmy"] != reading["mdy"]), None)
    if example is None:
        return None
    if re.match(r"\d+\.\d+\.", example):
        return "dmy"
    raise UnreadableFile(f'{example} could have the day or the month first; set date_order = "dmy" or "mdy"')


def _with_sundays_mended(texts: list[str], dates: list[date | None]) -> list[date | None]:
    """Local midnight east of Greenwich is the evening before in UTC, which shows as Sundays without Saturdays."""
    weekdays = {day.weekday() for day in dates if day}
    if 6 not in weekdays or 5 in weekdays:
        return dates
    shifted = []
    for text, day in zip(texts, dates, strict=True):
        if timed := re.match(TIME_PATTERN, text):
            hour = int(timed["hour"])
        else:
            hour = int(text[:10]) % 86400 // 3600 if re.fullmatch(r"\d{10}(\d{3})*", text) else 0
        shifted.append(day + timedelta(1) if day and hour >= 11 else day)
    return shifted if all(day.weekday() < 5 for day in shifted if day) else dates
