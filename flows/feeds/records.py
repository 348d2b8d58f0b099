"""The feeds whose rows have several fields: ticks and bars, realised covariances, and option quotes."""

from collections.abc import Iterator

import polars as pl

from covmodels.wording import listed
from flows.errors import UnreadableFile
from flows.feeds import vocabulary as words
from flows.feeds.layout import sources_in
from flows.feeds.rows import Cells, names_in, with_values
from flows.feeds.table import Table
from flows.feeds.timestamps import read_timestamps
from flows.settings import FileFormat
from flows.store import ticks

_TICK_NUMBERS = ("price", "size", "open", "bid", "ask")
_TICK_COLUMNS = ("line", "time", "asset", "kind", *_TICK_NUMBERS, "exchange", "condition", "is_corrected", "reason")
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
        "open": words.find(columns, words.OPEN[:-1]),
        "bid": words.find(columns, words.BID),
        "ask": words.find(columns, words.ASK),
    }
    has_quotes = numbers["bid"] is not None and numbers["ask"] is not None
    is_wide = not has_quotes and (numbers["price"] is None or [words.key(c) for c in columns].count("close") > 1)
    is_bars = (not is_wide and numbers["open"] is not None) or words.find(columns, ("close",)) is not None
    kind = {"start": ticks.BAR_BY_START, "end": ticks.BAR_BY_END}.get(
        chosen.bar_stamp or "", ticks.BAR if is_bars else ticks.TRADE
    )
    kind = ticks.QUOTE if numbers["price"] is None and has_quotes else kind
    sources = sources_in(table, "intraday", chosen) if is_wide else []
    table.grid.notes.append({ticks.TRADE: "trades", ticks.QUOTE: "quotes"}.get(kind, "bars"))
    for frame in table.batches():
        stamps, column = _stamps(frame, table)
        frame = cells.records(frame, read_timestamps(stamps, cells.dates, chosen.timezone), column).rename(
            {"when": "time"}
        )
        if is_wide:
            parts = [
                with_values(frame, "price", frame[str(source.value_column)], cells.numbers).select(
                    "line",
                    "time",
                    "reason",
                    "price",
                    asset=names_in(source.asset) if isinstance(source.asset, int) else pl.lit(source.asset),
                )
                for source in sources
            ]
            frame = pl.concat(parts).filter(pl.col("price").is_not_null() | pl.col("reason").is_not_null())
            frame = cells.with_numbers(frame, dict.fromkeys(_TICK_NUMBERS[1:]))
        else:
            frame = cells.with_numbers(frame, numbers).with_columns(asset=_asset(table, chosen))
        correction = _text(table, ("correction", "corr", "trcorr"), is_wide).str.to_lowercase()
        yield frame.with_columns(
            pl.col("reason").fill_null(pl.when(pl.col("asset").is_null()).then(pl.lit("the row names no asset"))),
            kind=pl.lit(kind, pl.Int8),
            exchange=_text(table, ("exchange", "ex"), is_wide),
            condition=_text(table, ("condition", "cond", "trscond", "salecondition"), is_wide),
            is_corrected=~correction.str.contains(r"^(0*\.?0*|false|no?|na|nan|null)$"),
        ).select(_TICK_COLUMNS)
    cells.note_conventions()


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
    cells, numbers = (
        Cells(table, chosen),
        {name: words.find(table.columns, found) for name, found in _OPTION_NUMBERS.items()},
    )
    _required(table, "date", words.DATE)
    for name in ("strike", "bid", "ask"):
        _required(table, name, _OPTION_NUMBERS[name])
    expiry = _required(table, "expiry", ("expiry", "expirationdate", "expiration", "exdate", "expirydate", "maturity"))
    side = _required(table, "type", ("type", "optiontype", "cpflag", "callput", "putcall", "right"))
    asset, contract = _asset(table, chosen), words.find(table.columns, ("contractsymbol",))
    if contract is not None and not chosen.asset and words.find(table.columns, words.ASSET) is None:
        asset = names_in(contract).str.replace(r"^SPXW", "SPX")
    for frame in table.batches():
        frame = cells.with_numbers(_dated(frame, cells), numbers)
        yield frame.select(
            "line",
            "date",
            asset.str.replace(r"\s*\d{6}[CP]\d{8}$", "").alias("asset"),
            cells.dates.read(frame[str(expiry)]).alias("expiry"),
            names_in(side)
            .str.to_lowercase()
            .str.head(1)
            .replace_strict({"c": True, "p": False}, default=None)
            .alias("is_call"),
            *numbers,
            "reason",
        )
    cells.note_conventions()


def _dated(frame: pl.DataFrame, cells: Cells) -> pl.DataFrame:
    column = cells.table.date_column
    return cells.records(frame, cells.dates.read(frame[str(column)]), column).rename({"when": "date"})


def _stamps(frame: pl.DataFrame, table: Table) -> tuple[pl.Series, int]:
    """TAQ and others keep the date and the time of day in two columns."""
    column, clock = table.date_column, words.find(table.columns, (*words.TIME, "timestamp", "datetime"))
    if clock is None or clock == column:
        return frame[str(column)], column
    times = frame[str(clock)]
    if times.dtype == pl.Time or (times.dtype == pl.String and times.head(50).str.contains(r"^\d\d?:").any()):
        text = times.dt.to_string("%H:%M:%S%.6f") if times.dtype == pl.Time else times
        return frame[str(column)].cast(pl.String) + " " + text, column
    return times, clock


def _asset(table: Table, chosen: FileFormat) -> pl.Expr:
    column = words.find(table.columns, words.ASSET[:-4])
    if column is None:
        return pl.lit(chosen.asset or table.stem)
    return pl.concat_str(names_in(column), _text(table, ("symsuffix",)), separator=".", ignore_nulls=True).replace(
        "", None
    )


def _text(table: Table, names: tuple[str, ...], is_absent: bool = False) -> pl.Expr:
    column = None if is_absent else words.find(table.columns, names)
    return pl.lit(None, pl.String) if column is None else pl.col(str(column)).cast(pl.String)


def _required(table: Table, name: str, spellings: tuple[str, ...]) -> int:
    column = words.find(table.columns, spellings)
    if column is None:
        raise UnreadableFile(f"it has no column `{name}`; its columns are {listed(table.columns, 20)}")
    return column
