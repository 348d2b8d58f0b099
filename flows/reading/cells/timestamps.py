"""Timestamps, as microseconds since 1970 in UTC."""

from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from flows.reading.cells.dates import TIME_PATTERN, DateReader
from flows.workspace.errors import UnreadableFile

_HOURS_EAST = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9}
_HOURS_EAST |= {"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
_MINUTE = 60_000_000
_SPREADSHEET_DAY_OF_1970 = 25569
_NUMBER = r"^\d+([.,]\d+)?$"
# The date that a spreadsheet or a data frame puts before a bare time of day.
_DUMMY_DATE = r"^(1899-12-3[01]|1900-01-01|1970-01-01)[ T]"


def read_timestamps(cells: pl.Series, dates: DateReader, timezone: str | None) -> pl.Series:
    """Null where a cell is no timestamp, or names a local time that a change of the clocks skips or repeats."""
    if isinstance(cells.dtype, pl.Datetime):
        return cells.dt.epoch("us") if cells.dtype.time_zone else _localised(cells.dt.epoch("us"), timezone)
    if _are_numbers(cells):
        return _from_numbers(cells, timezone)
    parts = cells.cast(pl.String).str.extract_groups(TIME_PATTERN).struct.unnest()
    if cells.count() > 100 and not parts["hour"].count():
        raise UnreadableFile(f"{cells.drop_nulls()[0]} has no time of day, as in 2024-01-31 09:30:00")
    hour, half = pl.col("hour").cast(pl.Int64), pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + pl.when(half == "pm").then(12).otherwise(0))
    minute = pl.col("minute").cast(pl.Int64)
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0)
    offset = pl.col("offset").str.replace(":", "").str.pad_end(5, "0").cast(pl.Int64)
    since_midnight = (hour * 60 + minute) * _MINUTE + (second * 1e6).round().cast(pl.Int64)
    clock = parts.with_columns(day=dates.read(parts["day"])).select(
        "zone",
        wall=pl.when((hour < 24) & (minute < 60) & (second < 61)).then(pl.col("day").dt.epoch("us") + since_midnight),
        minutes_east=pl.coalesce(
            offset.sign() * (offset.abs() // 100 * 60 + offset.abs() % 100),
            60 * pl.col("zone").replace_strict(_HOURS_EAST, default=None, return_dtype=pl.Int64),
        ),
    )
    zoned = clock["wall"] - clock["minutes_east"] * _MINUTE
    if zoned.null_count() == clock["wall"].null_count():
        return zoned
    _check_abbreviations(clock.filter(pl.col("minutes_east").is_null())["zone"], timezone)
    return zoned.fill_null(_localised(clock["wall"], timezone))


def with_time_of_day(days: pl.Series, times: pl.Series) -> pl.Series:
    """Timestamps from two columns, as in TAQ. If the second holds whole timestamps, it stands alone."""
    if times.dtype == pl.Duration:
        times = (times.dt.total_microseconds() * 1000).cast(pl.Time)
    if _are_numbers(times):
        values = _as_numbers(times)
        if not values.count() or _typical(values) >= 240_000:
            return _if_on_those_days(values, times, days)
        times = _clock_from_numbers(values)
    if times.dtype == pl.Time:
        times = times.dt.to_string("%H:%M:%S%.6f")
    elif times.dtype == pl.Datetime and not (times.dt.year() <= 1970).any():
        return times
    text = times.cast(pl.String).str.replace(_DUMMY_DATE, "")
    if not text.head(100).str.contains(r"^\d\d?:").any():
        return times
    return days.cast(pl.String).str.replace(r"[ T]00:00(:00(\.0+)?)?$", "") + " " + text


def _if_on_those_days(values: pl.Series, times: pl.Series, days: pl.Series) -> pl.Series:
    """Large numbers are the time since 1970 only if they agree with the dates. Many count from midnight."""
    if not values.count():
        return days
    unit = _unit(_typical(values))
    if unit is not None:
        days_since_1970 = DateReader().read(days).cast(pl.Int64) if days.dtype != pl.Datetime else days.dt.epoch("d")
        if _typical((values / unit / 86_400 - days_since_1970).abs()) < 2:
            return times
    raise UnreadableFile(f"the time of day {_typical(values):.0f} is not clear; write it as 09:30:00.123")


def _clock_from_numbers(values: pl.Series) -> pl.Series:
    """A share of the day, or HHMM, or HHMMSS. Seconds since midnight are refused, since they look like the last."""
    if (values < 1).all():
        seconds = (values * 86_400).round(3)
    else:
        digits = values * 100 if (values < 2400).all() else values
        hours, minutes, rest = digits // 10_000, digits // 100 % 100, digits % 100
        if ((hours >= 24) | (minutes >= 60) | (rest >= 60)).any():
            raise UnreadableFile(f"the time of day {_typical(values):g} is not clear; write it as 09:30:00.123")
        seconds = 3600 * hours + 60 * minutes + rest
    return ((seconds * 1e6).round().cast(pl.Int64) * 1000).cast(pl.Time)


def _from_numbers(cells: pl.Series, timezone: str | None) -> pl.Series:
    values = _as_numbers(cells)
    typical = _typical(values) if values.count() else 1e9
    if 10_000 < typical < 70_000:
        # A spreadsheet's days since 1899, which are exact to a millisecond.
        milliseconds = ((values - _SPREADSHEET_DAY_OF_1970) * 86_400_000).round().cast(pl.Int64, strict=False)
        return _localised(milliseconds * 1000, timezone)
    for form, scale in (("%Y%m%d%H%M", 1e8), ("%Y%m%d%H%M%S", 1e10)):
        if 1980 < typical / scale < 2100:
            digits = values.cast(pl.Int64, strict=False).cast(pl.String)
            return _localised(digits.str.to_datetime(form, strict=False).dt.epoch("us"), timezone)
    unit = _unit(typical)
    if unit is None:
        raise UnreadableFile(f"{typical:g} is no timestamp; write a date and a time of day, or the time since 1970")
    if unit == 10**9:
        # A float would round nanoseconds.
        return (cells.cast(pl.Int64, strict=False) // 1000).fill_null((values / 1000).cast(pl.Int64, strict=False))
    return (values * (10**6 / unit)).round().cast(pl.Int64, strict=False)


def _unit(since_1970: float) -> int | None:
    """How many of them make a second."""
    return next((unit for unit in (1, 10**3, 10**6, 10**9) if 10**8 < since_1970 / unit < 4 * 10**9), None)


def _are_numbers(cells: pl.Series) -> bool:
    if cells.dtype != pl.String:
        return cells.dtype.is_numeric()
    matches = cells.head(100).drop_nulls().str.contains(_NUMBER)
    return 2 * matches.sum() > len(matches)


def _as_numbers(cells: pl.Series) -> pl.Series:
    return (cells.str.replace(",", ".") if cells.dtype == pl.String else cells).cast(pl.Float64, strict=False)


def _typical(values: pl.Series) -> float:
    known = values.drop_nulls().sort()
    return known[len(known) // 2] if len(known) else float("nan")


def _check_abbreviations(zones: pl.Series, timezone: str | None) -> None:
    """One such as CST or ET has no offset of its own, so the setting decides, if it can be meant."""
    if timezone is None:
        return
    own = {datetime(2020, month, 15, tzinfo=ZoneInfo(timezone)).strftime("%Z") for month in (1, 7)}
    if foreign := set(zones.drop_nulls().unique()) - own - {f"{name[:-2]}T" for name in own}:
        raise UnreadableFile(
            f"its timestamps say {min(foreign)}, which is not {timezone}; set `timezone` to their zone"
        )


def _localised(wall: pl.Series, timezone: str | None) -> pl.Series:
    if timezone is None:
        raise UnreadableFile('its timestamps carry no time zone; set timezone = "America/New_York", or the right one')
    local = wall.cast(pl.Datetime("us")).dt.replace_time_zone(timezone, ambiguous="null", non_existent="null")
    return local.dt.epoch("us")
