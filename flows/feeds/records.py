"""The feeds whose rows have several fields: ticks and bars, realised covariances, and option quotes."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from covmodels.wording import listed
from flows.errors import UnreadableFile
from flows.feeds import vocabulary as words
from flows.feeds.layout import Source, sources_in
from flows.feeds.rows import Cells, names_in, with_values
from flows.feeds.table import Table
from flows.feeds.timestamps import read_timestamps, with_time_of_day
from flows.settings import FileFormat
from flows.store import ticks

_TICK_NUMBERS = ("price", "size", "open", "bid", "ask")
_TICK_COLUMNS = ("line", "time", "asset", "kind", *_TICK_NUMBERS, "exchange", "condition", "is_corrected", "reason")
_VAGUE_LABELS = ("name", "code", "id", "key")
_NOT_CORRECTED = r"^(0*[.,]?0*|false|falsch|faux|f|no?|n/?a|#n/a|nan|none|null|-)$"
_OPTION_NUMBERS = {
    "strike": ("strike", "strikeprice"),
    "bid": words.BID,
    "ask": words.ASK,
    "underlying_price": ("underlyingprice", "underlyinglast", "spot", "spotprice"),
    "volume": ("volume",),
    "open_interest": ("openinterest", "oi"),
    "implied_volatility": ("impliedvolatility", "implvolatility", "iv"),
}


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
    if numbers["price"] is None and has_quotes:
        kind = ticks.QUOTE
    elif chosen.bar_stamp:
        kind = ticks.BAR_BY_START if chosen.bar_stamp == "start" else ticks.BAR_BY_END
    elif (not is_wide and numbers["open"] is not None) or words.find(columns, ("close",)) is not None:
        kind = ticks.BAR
    else:
        kind = ticks.TRADE
    table.grid.notes.append({ticks.TRADE: "trades", ticks.QUOTE: "quotes"}.get(kind, "bars"))
    clock_column = words.find(columns, (*words.TIME, "timestamp", "datetime"))
    sources = sources_in(_without_clock(table, clock_column), "intraday", chosen) if is_wide else []
    correction = _text(table, ("correction", "corr", "trcorr"), is_wide).str.to_lowercase()
    for frame in table.batches():
        stamps = frame[str(table.date_column)]
        if clock_column not in (None, table.date_column):
            stamps = with_time_of_day(stamps, frame[str(clock_column)])
        times = read_timestamps(stamps, cells.dates, chosen.timezone)
        frame = cells.records(frame, times, table.date_column).rename({"when": "time"})
        if is_wide:
            frame = _stacked(frame, sources, cells)
        else:
            frame = cells.with_numbers(frame, numbers).with_columns(asset=_asset(table, chosen))
        yield frame.with_columns(
            pl.col("reason").fill_null(pl.when(pl.col("asset").is_null()).then(pl.lit("the row names no asset"))),
            kind=pl.lit(kind, pl.Int8),
            exchange=_text(table, ("exchange", "ex"), is_wide),
            condition=_text(table, ("condition", "cond", "trscond", "salecondition"), is_wide),
            is_corrected=~correction.str.contains(_NOT_CORRECTED),
        ).select(_TICK_COLUMNS)
    cells.note_conventions()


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
        asset = names_in(source.asset) if isinstance(source.asset, int) else pl.lit(source.asset)
        prices = with_values(frame, "price", frame[str(source.value_column)], cells.numbers)
        parts.append(prices.select("line", "time", "reason", "price", asset=asset))
    stacked = pl.concat(parts).filter(pl.col("price").is_not_null() | pl.col("reason").is_not_null())
    return cells.with_numbers(stacked, dict.fromkeys(_TICK_NUMBERS[1:]))


def read_covariances(table: Table, chosen: FileFormat) -> Iterator[pl.DataFrame]:
    cells = Cells(table, chosen)
    first, second = (_required(table, f"asset_{a}", (f"asset{a}", f"asset{n}", a)) for a, n in ("i1", "j2"))
    value = _required(table, "covariance", ("covariance", "cov", "value"))
    for frame in table.batches():
        frame = _dated(frame, cells)
        frame = cells.with_numbers(frame, {"covariance": value}).with_columns(
            asset_i=names_in(first), asset_j=names_in(second)
        )
        frame = frame.with_columns(pl.col("covariance") / (10_000 if chosen.unit == "percent" else 1))
        variances = frame.filter(pl.col("asset_i") == pl.col("asset_j"))["covariance"].drop_nulls().sort()
        if len(variances) and variances[len(variances) // 2] > 0.01 and chosen.unit is None:
            raise UnreadableFile(
                'its variances are too large for one day in decimals; set unit = "percent" or "decimal"'
            )
        yield frame.select("line", "date", "asset_i", "asset_j", "covariance", "reason")
    cells.note_conventions()


def read_options(table: Table, chosen: FileFormat) -> Iterator[pl.DataFrame]:
    cells = Cells(table, chosen)
    numbers = {name: words.find(table.columns, spellings) for name, spellings in _OPTION_NUMBERS.items()}
    _required(table, "date", words.DATE)
    for name in ("strike", "bid", "ask"):
        _required(table, name, _OPTION_NUMBERS[name])
    expiry = _required(table, "expiry", ("expiry", "expirationdate", "expiration", "exdate", "expirydate", "maturity"))
    side = _required(table, "type", ("type", "optiontype", "cpflag", "callput", "putcall", "right"))
    asset, contract = _asset(table, chosen), words.find(table.columns, ("contractsymbol",))
    if contract is not None and not chosen.asset and words.find(table.columns, words.ASSET) is None:
        asset = names_in(contract).str.replace(r"^SPXW", "SPX")
    # A contract's symbol is its underlying's, followed by the expiry, the type and the strike.
    asset = asset.str.replace(r"\s*\d{6}[CP]\d{8}$", "")
    is_call = names_in(side).str.to_lowercase().str.head(1).replace_strict({"c": True, "p": False}, default=None)
    for frame in table.batches():
        frame = cells.with_numbers(_dated(frame, cells), numbers)
        yield frame.select(
            "line",
            "date",
            asset.alias("asset"),
            cells.dates.read(frame[str(expiry)]).alias("expiry"),
            is_call.alias("is_call"),
            *numbers,
            "reason",
        )
    cells.note_conventions()


def _dated(frame: pl.DataFrame, cells: Cells) -> pl.DataFrame:
    column = cells.table.date_column
    return cells.records(frame, cells.dates.read(frame[str(column)]), column).rename({"when": "date"})


def _asset(table: Table, chosen: FileFormat) -> pl.Expr:
    column = words.find(table.columns, [word for word in words.ASSET if word not in _VAGUE_LABELS])
    if column is None and not chosen.asset:
        column = words.find(table.columns, [word for word in _VAGUE_LABELS if not _numbers_the_rows(table, word)])
    if column is None:
        return pl.lit(chosen.asset or table.stem)
    root_and_suffix = pl.concat_str(names_in(column), _text(table, ("symsuffix",)), separator=".", ignore_nulls=True)
    return root_and_suffix.replace("", None)


def _numbers_the_rows(table: Table, name: str) -> bool:
    """A trade's serial number never comes again, though time moves on. An asset's code does."""
    column, rows = words.find(table.columns, (name,)), table.sample
    if column is None or len({row[column] for row in rows}) < len(rows):
        return False
    clock_column = words.find(table.columns, words.TIME)
    moments = {(row[table.date_column], "" if clock_column is None else row[clock_column]) for row in rows}
    return len(moments) > 2


def _text(table: Table, names: tuple[str, ...], is_absent: bool = False) -> pl.Expr:
    column = None if is_absent else words.find(table.columns, names)
    return pl.lit(None, pl.String) if column is None else pl.col(str(column)).cast(pl.String)


def _required(table: Table, name: str, spellings: tuple[str, ...]) -> int:
    column = words.find(table.columns, spellings)
    if column is None:
        raise UnreadableFile(f"it has no column `{name}`; its columns are {listed(table.columns, 20)}")
    return column
