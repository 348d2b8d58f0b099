"""One asset's rows of one day, whether trades, quotes or bars, as filtered prices."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from covmodels.arrays import Array, Mask
from covmodels.realised.filters import Filtered, Ticks, filter_quotes, filter_trades
from flows.settings import Intraday
from flows.store import ticks as kinds

_BAR_DEVIATIONS = 10


@dataclass(frozen=True)
class AssetDay:
    source: str
    filtered: Filtered
    resolution: float = 0
    """The seconds between prices that come on a regular grid."""


def filter_day(rows: pl.DataFrame, hours: tuple[float, float], chosen: Intraday, exchange: str | None) -> AssetDay:
    """`rows` has `seconds` beside the stored columns. Trades or quotes are preferred to bars."""
    kind, start, end = pl.col("kind"), hours[0] + chosen.skip_open, hours[1]
    has_quote = (kind == kinds.QUOTE) | (pl.col("bid").is_not_null() & pl.col("ask").is_not_null())
    trades = rows.filter((kind == kinds.TRADE) & (pl.col("price").is_not_null() | ~has_quote))
    if chosen.prices == "quotes" or not trades.height:
        quotes = rows.filter(has_quote & (kind < kinds.BAR))
        if quotes.height:
            return AssetDay("quotes", _quotes(quotes, start, end, exchange))
    if not trades.height:
        return _bars(rows, hours, start)
    times = trades["seconds"].to_numpy()
    spacing = _spacing(times) if not (times[:1000] % 60).any() else 0
    flags = {
        "correction": _mask(trades["is_corrected"]),
        "condition": _has_other_condition(trades["condition"], chosen),
    }
    ticks = Ticks(times, trades["price"].to_numpy())
    return AssetDay("trades", filter_trades(ticks, start, end, flags, _BAR_DEVIATIONS if spacing else 3), spacing)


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
    # Unless told, bars are stamped at their start; but one at the close and none at the open shows the end.
    looks_end_stamped = closes in stamps and opens not in stamps
    begins = stamps - length * ((kind == kinds.BAR_BY_END) | ((kind == kinds.BAR) & looks_end_stamped))
    is_inside = (begins >= opens) & (begins < closes)
    times, prices = np.where(is_inside, np.minimum(begins + length, closes), -1.0), rows["price"].to_numpy()
    first = int(np.argmin(np.where(is_inside, begins, np.inf)))
    opening = rows["open"][first]
    if is_inside[first] and opening and start < times[first]:
        times, prices = np.append(max(begins[first], start), times), np.append(opening, prices)
    return AssetDay("bars", filter_trades(Ticks(times, prices), start, closes, None, _BAR_DEVIATIONS), length)


def _spacing(times: Array) -> float:
    gaps = np.diff(np.unique(times))
    return float(gaps.min()) if len(gaps) else 0.0


def _has_other_condition(conditions: pl.Series, chosen: Intraday) -> Mask:
    regular = rf"^([ {re.escape(chosen.conditions)}]*|0|(?i:regular|normal|na|nan|null))$"
    return _mask(~conditions.str.contains(regular))


def _mask(values: pl.Series) -> Mask:
    return values.fill_null(False).to_numpy()
