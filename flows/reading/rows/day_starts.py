"""Exchange rates whose `Close` is the rate at the day's start, as many of Yahoo's are, given their right dates."""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from covmodels.arrays import Array, Mask
from covmodels.wording import listed
from flows.reading.grids.grid import Grid

_BARS = 11
_CLOSER = 3
_LONGEST_DAILY_STEP = 4


def at_day_ends(rows: pl.DataFrame, grid: Grid, *, are_all_rates: bool) -> pl.DataFrame:
    """`rows` has `open`, `high` and `low` beside the close. A day's last rate is the next day's open."""
    is_rate = pl.lit(are_all_rates) | pl.col("asset").str.to_uppercase().str.ends_with("=X")
    is_usable = (is_rate & pl.col("reason").is_null() & (pl.col("value") > 0)).fill_null(False)
    parts, moved = [rows.filter(~is_usable)], []
    for (name,), own in rows.filter(is_usable).sort("date", "line").partition_by("asset", as_dict=True).items():
        close, opening, high, low = (own[column].to_numpy() for column in ("value", "open", "high", "low"))
        opening, dates = np.where(opening > 0, opening, close), own["date"].to_numpy()
        if len(close) == 1 and abs(close[0] - opening[0]) < 0.02 * (high[0] - low[0]):
            grid.warn(
                f"the close of {name} may be the rate at its day's start; deliver several days, which would show it"
            )
        is_daily = len(dates) > 1 and np.median(np.diff(dates).astype(int)) <= _LONGEST_DAILY_STEP
        if is_daily and (is_start := _are_starts(opening, high, low, close)).any():
            moved.append(str(name))
            eves = np.maximum(np.busday_offset(dates[1:] - 1, 0, "backward"), dates[:-1])
            own = own.with_columns(
                date=np.where(is_start, np.append(eves, dates[-1]), dates),
                value=np.where(is_start, np.append(opening[1:], np.nan), close),
            )
            own = own.filter(pl.col("value").is_not_nan()).with_columns(delivered="value")
        parts.append(own)
    if moved:
        grid.note(f"the close of {listed(moved)} is the rate at the day's start, so each day takes the next day's open")
    return pl.concat(parts, how="vertical_relaxed").drop("open", "high", "low", "close")


def _are_starts(opening: Array, high: Array, low: Array, close: Array) -> Mask:
    """Such a close hugs its own open, and the day's range leads on to the next open, not back to the last close."""
    own_move, next_move = np.abs(close - opening)[:-1], np.abs(opening[1:] - close[:-1])
    forward = np.maximum(np.maximum(opening[1:] - high[:-1], low[:-1] - opening[1:]), 0)
    backward = np.maximum(np.maximum(close[:-1] - high[1:], low[1:] - close[:-1]), 0)
    hugs = _lately((_CLOSER * own_move < next_move) & (high > low)[:-1]) > 0.5
    is_start = hugs & (_lately(np.nan_to_num(forward)) <= _lately(np.nan_to_num(backward)))
    return np.append(is_start, is_start[-1])


def _lately(values: Array | Mask) -> Array:
    """The mean of the last few. A vendor changes its ways now and then, so each spell is judged on its own."""
    means = sliding_window_view(values, min(_BARS, len(values))).mean(axis=1)
    return np.append(np.full(len(values) - len(means), means[0]), means)
