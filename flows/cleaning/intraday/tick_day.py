"""One asset's rows of one day, whether trades, quotes or bars, as filtered prices."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from covmodels.arrays import Array, Mask
from covmodels.realised.filters import Filtered, Ticks, filter_quotes, filter_trades
from flows.reading.rows import tick_kinds as kinds
from flows.workspace.settings import Intraday

_TRADE_DEVIATIONS, _BAR_DEVIATIONS = 3, 10


@dataclass(frozen=True)
class AssetDay:
    source: str
    filtered: Filtered
    resolution: float = 0
    """The seconds between prices that come on a regular grid."""


def with_bar_stamps(rows: pl.DataFrame, hours: tuple[float, float]) -> pl.DataFrame:
    """Unless told, bars are stamped at their start; but a file's day that runs from after the open to the close exactly
    is stamped at the end. All its assets decide together, since one may lack its first bar or trade after hours."""
    if not (rows["kind"] == kinds.BAR).any():
        return rows
    seconds, kind, (opens, closes) = pl.col("seconds"), pl.col("kind"), hours
    shows_end = ((seconds.min() > opens) & (seconds.max() == closes)).over("file_rank")
    stamp = pl.when(shows_end).then(kinds.BAR_BY_END).otherwise(kinds.BAR_BY_START)
    return rows.with_columns(kind=pl.when(kind == kinds.BAR).then(stamp).otherwise(kind))


def filter_day(rows: pl.DataFrame, hours: tuple[float, float], chosen: Intraday, exchange: str | None) -> AssetDay:
    """`rows` has `seconds` and `file_rank` beside the stored columns. Trades or quotes are preferred to bars."""
    kind, (opens, end) = pl.col("kind"), hours
    start = opens + chosen.skip_open
    has_quote = (kind == kinds.QUOTE) | (pl.col("bid").is_not_null() & pl.col("ask").is_not_null())
    trades = rows.filter((kind == kinds.TRADE) & (pl.col("price").is_not_null() | ~has_quote))
    if chosen.prices == "quotes" or not trades.height:
        quotes = rows.filter(has_quote & (kind < kinds.BAR))
        if quotes.height:
            return AssetDay("quotes", _quotes(_newest(quotes), start, end, exchange))
    if not trades.height:
        return _bars(_newest(_finest(rows)), hours, start)
    trades = _newest(trades)
    times = trades["seconds"].to_numpy()
    # Prices on whole minutes alone were sampled from a grid, and move as bars do.
    spacing = 0 if (times % 60).any() else _spacing(times)
    flags = {
        "correction": _mask(trades["is_corrected"]),
        "condition": _has_other_condition(trades["condition"], chosen),
    }
    ticks = Ticks(times, trades["price"].to_numpy())
    deviations = _BAR_DEVIATIONS if spacing else _TRADE_DEVIATIONS
    return AssetDay("trades", filter_trades(ticks, start, end, flags, deviations), spacing)


def _newest(rows: pl.DataFrame) -> pl.DataFrame:
    """Where files repeat a moment on an exchange, the later one restates the earlier."""
    if rows["file_rank"].min() == rows["file_rank"].max():
        return rows
    return rows.filter(pl.col("file_rank") == pl.col("file_rank").max().over("seconds", "exchange"))


def _finest(bars: pl.DataFrame) -> pl.DataFrame:
    """Bars of different lengths must not be mixed. A file with a single bar has no length, and stays."""
    if bars["file_rank"].min() == bars["file_rank"].max():
        return bars
    files = bars.partition_by("file_rank")
    lengths = [_spacing(own["seconds"].to_numpy()) for own in files]
    shortest = min(filter(None, lengths), default=0)
    return pl.concat(own for own, length in zip(files, lengths, strict=True) if length <= shortest)


def _quotes(rows: pl.DataFrame, start: float, end: float, primary: str | None) -> Filtered:
    exchanges = rows["exchange"].drop_nulls()
    if primary is None and len(exchanges):
        primary = exchanges.mode().sort()[0]
    elsewhere = _mask(rows["exchange"] != primary) if primary else np.zeros(rows.height, dtype=bool)
    return filter_quotes(
        rows["seconds"].to_numpy(), rows["bid"].to_numpy(), rows["ask"].to_numpy(), start, end, elsewhere
    )


def _bars(rows: pl.DataFrame, hours: tuple[float, float], start: float) -> AssetDay:
    stamps, kind, (opens, closes) = rows["seconds"].to_numpy(), rows["kind"].to_numpy(), hours
    length = _spacing(stamps)
    begins = np.where(kind == kinds.BAR_BY_END, stamps - length, stamps)
    is_inside = (begins >= opens) & (begins < closes)
    times, prices = np.where(is_inside, np.minimum(begins + length, closes), -1.0), rows["price"].to_numpy()
    first = int(np.argmin(np.where(is_inside, begins, np.inf)))
    # The first bar's opening price stands at the start of the grid, which would otherwise lose that bar's return.
    opening = rows["open"][first]
    if is_inside[first] and opening and start < times[first]:
        times, prices = np.append(max(begins[first], start), times), np.append(opening, prices)
    return AssetDay("bars", filter_trades(Ticks(times, prices), start, closes, None, _BAR_DEVIATIONS), length)


def _spacing(times: Array) -> float:
    """The shortest gap that is no oddity, such as a last bar stamped with the moment of its download."""
    gaps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return float(gaps[counts >= 0.1 * counts.max()][0]) if len(gaps) else 0.0


def _has_other_condition(conditions: pl.Series, chosen: Intraday) -> Mask:
    regular = rf"^([ {re.escape(chosen.conditions)}]*|0|(?i:regular|normal|na|nan|null))$"
    return _mask(~conditions.str.contains(regular))


def _mask(values: pl.Series) -> Mask:
    return values.fill_null(False).to_numpy()
