"""Dated series from any layout: prices, returns, rates and exchange rates."""

from collections.abc import Iterator

import polars as pl

from flows.errors import UnreadableFile
from flows.feeds import vocabulary as words
from flows.feeds.layout import Source, sources_in
from flows.feeds.rows import Cells, names_in, with_values
from flows.feeds.table import Table
from flows.feeds.units import Units
from flows.settings import FeedName, FileFormat

_CRSP_MISSING = ["A", "B", "C", "S", "T", "P", "-66", "-77", "-88", "-99", "-66.0", "-77.0", "-88.0", "-99.0"]


def read_series(table: Table, feed: FeedName, chosen: FileFormat) -> Iterator[pl.DataFrame]:
    """Frames of line, asset, date, delivered, value and reason. A missing value has no row."""
    sources, cells = sources_in(table, feed, chosen), Cells(table, chosen)
    is_crsp = words.find(table.columns, ("permno", "cfacpr")) is not None
    if feed == "rates":
        # Kenneth French's factor files hold one rate beside the factors.
        sources = [source for source in sources if str(source.asset).upper() == "RF"] or sources
    field = table.columns[sources[0].value_column] if len(sources) == 1 else ""
    units = Units(feed, chosen, table, field, is_crsp)
    for frame in table.batches():
        if not frame.height:
            continue
        if is_crsp and isinstance(sources[0].asset, int):
            sources = [_named_by_permno_if_need_be(table, frame, sources[0])]
        rows = pl.concat(_long_rows(frame, sources, cells, column) for column in {s.date_column for s in sources})
        if is_crsp:
            rows = rows.filter(~pl.col("cell").cast(pl.String).is_in(_CRSP_MISSING[: 6 if feed == "daily" else None]))
        rows = with_values(rows, "delivered", rows["cell"], cells.numbers)
        rows = rows.filter(pl.col("delivered").is_not_null() | pl.col("reason").is_not_null())
        unnamed = pl.when(pl.col("asset").is_null()).then(pl.lit("the row names no asset"))
        rows = rows.with_columns(pl.col("reason").fill_null(unnamed), value="delivered")
        if is_crsp and feed == "daily":
            rows = _adjusted_as_crsp_does(rows, frame, table, cells)
        _refuse_intraday(frame, rows, table)
        yield units.converted(rows, cells.numbers.saw_percent).select(
            "line", "asset", "date", "delivered", "value", "reason"
        )
    cells.note_conventions()


def _long_rows(frame: pl.DataFrame, sources: list[Source], cells: Cells, date_column: int) -> pl.DataFrame:
    own = [source for source in sources if source.date_column == date_column]
    frame = cells.records(frame, cells.dates.read(frame[str(date_column)]), date_column).rename({"when": "date"})
    keys = ["line", "date", "reason"]
    if isinstance(own[0].asset, int):
        return frame.select(*keys, asset=names_in(own[0].asset), cell=str(own[0].value_column)).drop_nulls("cell")
    names = {str(source.value_column): source.asset for source in own}
    kinds = {frame.schema[column] for column in names}
    common = kinds.pop() if len(kinds) == 1 else pl.String if pl.String in kinds else pl.Float64
    rows = frame.select(*keys, pl.col(*names).cast(common)).unpivot(
        index=keys, variable_name="asset", value_name="cell"
    )
    return rows.drop_nulls("cell").with_columns(pl.col("asset").replace_strict(names, return_dtype=pl.String))


def _named_by_permno_if_need_be(table: Table, frame: pl.DataFrame, source: Source) -> Source:
    """Tickers change and are reused. They name CRSP's assets only while they match its numbers one to one."""
    permno = words.find(table.columns, ("permno",))
    if permno is None or permno == source.asset:
        return source
    pairs = frame.select(str(permno), str(source.asset)).drop_nulls(str(permno)).unique()
    if all(column.n_unique() == pairs.height and not column.null_count() for column in pairs):
        return source
    if frame["line"][0] > table.first_row + 10:
        raise UnreadableFile("its tickers change or are reused; remove their column, so that PERMNO names the assets")
    table.grid.notes.append("tickers change or are reused, so PERMNO names the assets")
    return Source(source.value_column, source.date_column, permno)


def _adjusted_as_crsp_does(rows: pl.DataFrame, frame: pl.DataFrame, table: Table, cells: Cells) -> pl.DataFrame:
    """A negative price is a mid-quote, and the cumulative factor undoes splits."""
    rows, factor = rows.with_columns(pl.col("value").abs()), words.find(table.columns, ("cfacpr", "dlycumfacpr"))
    note = "CRSP prices, " + ("not adjusted for splits" if factor is None else "divided by their split factor")
    if note not in table.grid.notes:
        table.grid.notes.append(note)
    if factor is None:
        return rows
    factors = frame.select("line", factor=cells.numbers.read(frame[str(factor)])[0])
    return rows.join(factors, on="line", how="left", maintain_order="left").with_columns(
        pl.col("value") / pl.col("factor")
    )


def _refuse_intraday(frame: pl.DataFrame, rows: pl.DataFrame, table: Table) -> None:
    head = rows.head(2000).drop_nulls("date")
    if head.height > 20 and head.n_unique(["asset", "date"]) < head.height / 3:
        raise UnreadableFile(
            "it has many rows for each asset and date. Move ticks and bars to inbox/intraday; "
            "in a file of several assets, call their column `asset`"
        )
