"""Timestamps, as microseconds since 1970 in UTC."""

import polars as pl

from flows.errors import UnreadableFile
from flows.feeds.dates import TIME_PATTERN, DateReader

_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "EST": -300, "EDT": -240, "CET": 60, "CEST": 120, "BST": 60, "JST": 540}


def read_timestamps(cells: pl.Series, dates: DateReader, timezone: str | None) -> pl.Series:
    """Null where a cell is no timestamp, or names a local time that a change of the clocks skips or repeats."""
    if isinstance(cells.dtype, pl.Datetime):
        return cells.dt.epoch("us") if cells.dtype.time_zone else _localised(cells.dt.epoch("us"), timezone)
    if cells.dtype.is_numeric() or cells.head(100).str.contains(r"^\d+(\.\d+)?$").any():
        return _from_numbers(cells, timezone)
    parts = cells.cast(pl.String).str.extract_groups(TIME_PATTERN).struct.unnest()
    hour, half, offset = pl.col("hour").cast(pl.Int64), pl.col("half").str.to_lowercase(), pl.col("offset")
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm").cast(pl.Int64))
    minute, second = (
        pl.col("minute").cast(pl.Int64),
        pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0),
    )
    digits = offset.str.replace(":", "").str.pad_end(5, "0").cast(pl.Int64)
    clock = parts.with_columns(day=dates.read(parts["day"])).select(
        wall=pl.when((hour < 24) & (minute < 60) & (second < 61)).then(
            pl.col("day").dt.epoch("us") + (hour * 60 + minute) * 60_000_000 + (second * 1e6).round().cast(pl.Int64)
        ),
        minutes_east=pl.coalesce(
            digits.sign() * (digits.abs() // 100 * 60 + digits.abs() % 100),
            pl.col("zone").replace_strict(_OFFSETS, default=None, return_dtype=pl.Int64),
        ),
    )
    zoned = clock["wall"] - clock["minutes_east"] * 60_000_000
    return (
        zoned
        if zoned.null_count() == clock["wall"].null_count()
        else zoned.fill_null(_localised(clock["wall"], timezone))
    )


def _from_numbers(cells: pl.Series, timezone: str | None) -> pl.Series:
    values = cells.cast(pl.Float64, strict=False)
    typical = values.drop_nulls().sort()[values.count() // 2] if values.count() else 1e9
    if 10_000 < typical < 70_000:
        # A spreadsheet's days since 1899, which are exact to a millisecond.
        return _localised(((values - 25569) * 86_400_000).round().cast(pl.Int64, strict=False) * 1000, timezone)
    for unit in (1, 10**3, 10**6, 10**9):
        if 10**8 < typical / unit < 4 * 10**9:
            whole = cells.cast(pl.Int64, strict=False) // 1000
            return whole if unit == 10**9 else (values * (10**6 / unit)).round().cast(pl.Int64, strict=False)
    raise UnreadableFile(f"{typical:g} is no timestamp; write a date and a time of day, or the time since 1970")


def _localised(wall: pl.Series, timezone: str | None) -> pl.Series:
    if timezone is None:
        raise UnreadableFile('its timestamps carry no time zone; set timezone = "America/New_York", or the right one')
    local = wall.cast(pl.Datetime("us")).dt.replace_time_zone(timezone, ambiguous="null", non_existent="null")
    return local.dt.epoch("us")
