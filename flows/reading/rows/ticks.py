"""The intraday feed: trades, quotes and bars."""

import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from flows.reading.cells import vocabulary as words
from flows.reading.cells.timestamps import read_timestamps, with_time_of_day
from flows.reading.grids.table import Table
from flows.reading.rows import tick_kinds as kinds
from flows.reading.rows.common import Cells, rejecting_unnamed, text_in, with_values
from flows.reading.rows.layout import Source, sources_in
from flows.reading.rows.records import asset_of
from flows.workspace.errors import UnreadableFile
from flows.workspace.settings import FileFormat

_TICK_NUMBERS = ("price", "size", "open", "bid", "ask")
_TICK_COLUMNS = ("line", "time", "asset", "kind", *_TICK_NUMBERS, "exchange", "condition", "is_corrected", "reason")
_FLAGS = {
    "exchange": ("exchange", "ex"),
    "condition": ("condition", "cond", "trscond", "salecondition"),
    "correction": ("correction", "corr", "trcorr"),
}
_NOT_CORRECTED = r"^(0*[.,]?0*|false|falsch|faux|f|no?|n/?a|#n/a|nan|none|null|-)$"


def read_ticks(table: Table, chosen: FileFormat) -> Iterator[pl.DataFrame]:
    cells, columns = Cells(table, chosen), table.columns
    numbers = {
        "price": words.find(columns, (words.key(chosen.column),) if chosen.column else (*words.CLOSE, "last")),
        "size": words.find(columns, words.VOLUME),
        # A column named O may be a ticker's.
        "open": words.find(columns, [word for word in words.OPEN if word != "o"]),
        "bid": words.find(columns, words.BID),
        "ask": words.find(columns, words.ASK),
    }
    has_quotes = numbers["bid"] is not None and numbers["ask"] is not None
    is_wide = not has_quotes and (numbers["price"] is None or [words.key(c) for c in columns].count("close") > 1)
    clock_column = words.find(columns, (*words.TIME, "timestamp", "datetime")) if any(columns) else _clock(table)
    sources = sources_in(_without_clock(table, clock_column), "intraday", chosen) if is_wide else []
    has_opens = any(source.bars for source in sources) if is_wide else numbers["open"] is not None
    if numbers["price"] is None and has_quotes:
        kind = kinds.QUOTE
    elif chosen.bar_stamp:
        kind = kinds.BAR_BY_START if chosen.bar_stamp == "start" else kinds.BAR_BY_END
    elif has_opens or words.find(columns, ("close",)) is not None:
        kind = kinds.BAR
    else:
        kind = kinds.TRADE
    table.grid.note({kinds.TRADE: "trades", kinds.QUOTE: "quotes"}.get(kind, "bars"))
    # In a wide file, EX and COND are tickers.
    flags = {name: pl.lit(None, pl.String) if is_wide else text_in(table, names) for name, names in _FLAGS.items()}
    for frame in table.batches():
        stamps = frame[str(table.date_column)]
        if clock_column not in (None, table.date_column):
            stamps = with_time_of_day(stamps, frame[str(clock_column)])
        times = read_timestamps(stamps, cells.dates, chosen.timezone)
        frame = cells.with_moments(frame, times, table.date_column).rename({"when": "time"})
        if is_wide:
            frame = _stacked(frame, sources, cells)
        else:
            frame = cells.with_numbers(frame, numbers).with_columns(asset=asset_of(table, chosen))
        frame = rejecting_unnamed(frame).with_columns(kind=pl.lit(kind, pl.Int8), **flags)
        is_corrected = ~pl.col("correction").str.to_lowercase().str.contains(_NOT_CORRECTED)
        yield frame.with_columns(is_corrected=is_corrected).select(_TICK_COLUMNS)
    cells.note_conventions()


def _clock(table: Table) -> int | None:
    """Without a header, a time of day shows by its form."""
    first = next(iter(table.sample), [])
    return next((k for k, cell in enumerate(first) if re.match(r"\d\d?:\d\d", cell)), None)


def _without_clock(table: Table, column: int | None) -> Table:
    """A separate time of day must pass neither for an asset's prices nor for the assets' names."""
    if column in (None, table.date_column):
        return table
    columns, *head = (
        [cell if k != column else "" for k, cell in enumerate(row)] for row in (table.columns, *table.grid.head)
    )
    return replace(table, columns=columns, grid=replace(table.grid, head=head))


def _stacked(frame: pl.DataFrame, sources: list[Source], cells: Cells) -> pl.DataFrame:
    """One row a price, from one column an asset."""
    if not sources:
        raise UnreadableFile("it has no column of prices")
    parts = []
    for source in sources:
        prices = with_values(frame, "price", frame[str(source.value_column)], cells.numbers)
        prices = cells.with_numbers(prices, {"open": source.bars.open if source.bars and len(sources) == 1 else None})
        parts.append(prices.select("line", "time", "reason", "price", "open", asset=source.names))
    stacked = pl.concat(parts).filter(pl.col("price").is_not_null() | pl.col("reason").is_not_null())
    return cells.with_numbers(stacked, dict.fromkeys(("size", "bid", "ask")))
