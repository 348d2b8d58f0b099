"""Dated series from any layout: prices, returns, rates and exchange rates."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from flows.reading.cells import vocabulary as words
from flows.reading.grids.table import Table
from flows.reading.rows.common import Cells, names_in, rejecting_unnamed, with_values
from flows.reading.rows.day_starts import at_day_ends
from flows.reading.rows.layout import Source, sources_in
from flows.reading.rows.units import Units
from flows.workspace.errors import UnreadableFile
from flows.workspace.paths import FeedName
from flows.workspace.settings import FileFormat

_CRSP_LETTERS = ["A", "B", "C", "S", "T", "P"]
_CRSP_NUMBERS = [f"{code}{decimals}" for code in (-66, -77, -88, -99) for decimals in ("", ".0", ".000000")]


def read_series(table: Table, feed: FeedName, chosen: FileFormat) -> Iterator[pl.DataFrame]:
    """Frames of line, asset, date, delivered, value and reason. A missing value has no row."""
    sources, cells = sources_in(table, feed, chosen), Cells(table, chosen)
    is_crsp = words.find(table.columns, ("permno", "cfacpr")) is not None
    if feed == "rates":
        # Kenneth French's factor files hold one rate beside the factors.
        sources = [source for source in sources if str(source.asset).upper() == "RF"] or sources
    fields = {source.field for source in sources}
    field = fields.pop() if len(fields) == 1 else ""
    units = Units(feed, chosen, table, field, is_crsp)
    for frame in table.batches():
        if not frame.height:
            continue
        if is_crsp and isinstance(sources[0].asset, int):
            sources = [_named_by_permno_if_need_be(table, frame, sources[0])]
        date_columns = sorted({source.date_column for source in sources})
        rows = pl.concat((_long_rows(frame, sources, cells, column) for column in date_columns), how="vertical_relaxed")
        if is_crsp:
            codes = _CRSP_LETTERS if feed == "daily" else _CRSP_LETTERS + _CRSP_NUMBERS
            rows = rows.filter(~pl.col("cell").cast(pl.String).is_in(codes))
        rows = with_values(rows, "delivered", rows["cell"], cells.numbers)
        rows = rows.filter(pl.col("delivered").is_not_null() | pl.col("reason").is_not_null())
        rows = rejecting_unnamed(rows).with_columns(value="delivered")
        if is_crsp and feed == "daily":
            rows = _adjusted_as_crsp_does(rows, frame, table, cells)
        _refuse_mixed_series(rows)
        if feed in ("daily", "fx") and (rates := _of_exchange_rates(rows, sources, feed)):
            rows = at_day_ends(_with_bars(rows, frame, rates, cells), table.grid, are_all_rates=feed == "fx")
        yield units.converted(rows).select("line", "asset", "date", "delivered", "value", "reason")
    cells.note_conventions()


def _long_rows(frame: pl.DataFrame, sources: list[Source], cells: Cells, date_column: int) -> pl.DataFrame:
    own = [source for source in sources if source.date_column == date_column]
    frame = cells.with_dates(frame, date_column)
    keys = ["line", "date", "reason"]
    if isinstance(own[0].asset, int):
        return frame.select(*keys, asset=names_in(own[0].asset), cell=str(own[0].value_column)).drop_nulls("cell")
    names = {str(source.value_column): source.asset for source in own}
    # Single precision widens to the digits that were meant.
    frame = frame.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64))
    kinds = {frame.schema[column] for column in names}
    common = kinds.pop() if len(kinds) == 1 else pl.String if pl.String in kinds else pl.Float64
    rows = frame.select(*keys, pl.col(*names).cast(common)).unpivot(
        index=keys, variable_name="asset", value_name="cell"
    )
    return rows.drop_nulls("cell").with_columns(pl.col("asset").replace_strict(names, return_dtype=pl.String))


def _of_exchange_rates(rows: pl.DataFrame, sources: list[Source], feed: FeedName) -> list[Source]:
    """Those with whole bars. Among prices, a rate is known by Yahoo's suffix."""
    with_bars = [source for source in sources if source.bar_columns]
    if feed == "fx" or not with_bars:
        return with_bars
    names = {name for name in rows["asset"].drop_nulls().unique() if name.upper().endswith("=X")}
    return [source for source in with_bars if names and (isinstance(source.asset, int) or source.asset in names)]


def _with_bars(rows: pl.DataFrame, frame: pl.DataFrame, sources: list[Source], cells: Cells) -> pl.DataFrame:
    bars = pl.concat(
        frame.select(
            "line",
            asset=names_in(source.asset) if isinstance(source.asset, int) else pl.lit(source.asset),
            **{
                name: cells.numbers.read(frame[str(column)])[0].cast(pl.Float64)
                for name, column in zip(("open", "high", "low"), source.bar_columns, strict=True)
            },
        )
        for source in sources
    )
    return rows.join(bars.unique(["line", "asset"]), on=["line", "asset"], how="left", maintain_order="left")


def _named_by_permno_if_need_be(table: Table, frame: pl.DataFrame, source: Source) -> Source:
    """Tickers change and are reused. They name CRSP's assets only while they match its numbers one to one."""
    permno = words.find(table.columns, ("permno",))
    if permno is None or permno == source.asset:
        return source
    pairs = frame.select(str(permno), str(source.asset)).unique()
    pairs = pairs.filter(pl.col(str(permno)).cast(pl.String).str.contains(r"^\d"))
    if all(column.n_unique() == pairs.height and not column.null_count() for column in pairs):
        return source
    if frame["line"][0] > table.first_row + 10:
        raise UnreadableFile("its tickers change or are reused; remove their column, so that PERMNO names the assets")
    table.grid.note("tickers change or are reused, so PERMNO names the assets")
    return replace(source, asset=permno)


def _adjusted_as_crsp_does(rows: pl.DataFrame, frame: pl.DataFrame, table: Table, cells: Cells) -> pl.DataFrame:
    """A negative price is a mid-quote, and the cumulative factor undoes splits."""
    rows = rows.with_columns(pl.col("value").abs())
    factor = words.find(table.columns, ("cfacpr", "dlycumfacpr"))
    if factor is None:
        table.grid.warn("CRSP prices are not adjusted for splits; add CFACPR, or use RET in inbox/returns")
        return rows
    table.grid.note("CRSP prices, divided by their split factor")
    factors = frame.select("line", factor=cells.numbers.read(frame[str(factor)])[0])
    rows = rows.join(factors, on="line", how="left", maintain_order="left")
    return rows.with_columns(pl.col("value") / pl.col("factor"))


def _refuse_mixed_series(rows: pl.DataFrame) -> None:
    """A few dates with two values are corrections. Many are ticks, or several series under one name."""
    first = rows["asset"].drop_nulls().first()
    if first is None:
        return
    own = rows.filter(pl.col("asset") == first).drop_nulls(["date", "value"])
    n_dates = own["date"].n_unique()
    n_surplus = own.n_unique(["date", "value"]) - n_dates if n_dates else 0
    if n_surplus > max(5, n_dates / 5):
        raise UnreadableFile(
            f"it has several values a date for {first!s}. Move ticks and bars to inbox/intraday; "
            "keep one table to a file; in a file of several assets, call their column `asset`"
        )
