"""Dated series from any layout: prices, returns, rates and exchange rates."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from covmodels.wording import listed
from flows.reading.cells import vocabulary as words
from flows.reading.cells.field_names import role_of
from flows.reading.grids.table import Table
from flows.reading.rows.clashes import Clashes
from flows.reading.rows.common import Cells, names_in, rejecting_unnamed, with_values
from flows.reading.rows.day_starts import at_day_ends
from flows.reading.rows.factors import factors_of, without_any
from flows.reading.rows.field_rows import with_fields_as_columns
from flows.reading.rows.layout import Source, sources_in
from flows.reading.rows.ranges import with_bars, with_checked_bars
from flows.reading.rows.units import Units
from flows.workspace.errors import UnreadableFile
from flows.workspace.paths import FeedName
from flows.workspace.settings import FileFormat

_CRSP_LETTERS = ["A", "B", "C", "S", "T", "P"]
_CRSP_NUMBERS = [f"{code}{decimals}" for code in (-66, -77, -88, -99) for decimals in ("", ".0", ".000000")]


def read_series(table: Table, feed: FeedName, chosen: FileFormat, clashes: Clashes) -> Iterator[pl.DataFrame]:
    """Frames of line, asset, date, delivered, value and reason, and a bar's prices. A missing value has no row."""
    table = with_fields_as_columns(_only_where(table, chosen.where or {}))
    sources, cells = sources_in(table, feed, chosen), Cells(table, chosen)
    factors = factors_of(table, sources[0], chosen) if feed == "daily" and len(sources) == 1 else []
    is_crsp = words.find(table.columns, ("permno", "cfacpr")) is not None
    if feed == "rates":
        # Kenneth French's factor files hold one rate beside the factors.
        sources = [source for source in sources if str(source.asset).upper() == "RF"] or sources
    fields = {source.field for source in sources}
    field = fields.pop() if len(fields) == 1 else ""
    units = Units(feed, chosen, table, field, is_crsp)
    if feed == "daily" and not factors and role_of(field) != "adjusted" and chosen.factor != "none":
        if is_crsp:
            table.grid.warn("CRSP prices are not adjusted for splits; add CFACPR, or use RET in inbox/returns")
        elif words.key(field) in ("prccd", "prccm"):
            table.grid.warn('Compustat prices are not adjusted for splits; add AJEXDI, or set factor = "none"')
    faults = Counter[str]()
    for frame in table.batches():
        if not frame.height:
            continue
        frame = frame.with_row_index("row")
        if is_crsp and isinstance(sources[0].asset, int) and not chosen.named_by:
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
            # A negative price is a mid-quote.
            rows = rows.with_columns(pl.col("value").abs())
        for factor in factors:
            values = cells.numbers.read(frame[str(factor.column)])[0].cast(pl.Float64).gather(rows["row"])
            if factor.power < 0 and factor.events is None and (bare := without_any(rows, values)):
                table.grid.warn(f"{listed(bare)} has no {table.columns[factor.column]}, and is not adjusted")
            rows = rows.with_columns(pl.col("value") * factor.of(rows, values))
        if clashes.add(rows.filter(pl.col("reason").is_null())):
            clashes.check(table, sources, is_whole=False)
        rates = _of_exchange_rates(rows, sources, feed) if feed in ("daily", "fx") else []
        if rates:
            rows = at_day_ends(with_bars(rows, frame, rates, cells), table.grid, are_all_rates=feed == "fx")
        rows = units.converted(rows).select("line", "row", "asset", "date", "delivered", "value", "reason")
        if feed == "daily" and any(source.bars for source in sources):
            rows = with_checked_bars(rows, frame, sources, cells, faults, are_mixed_with_rates=bool(rates))
        yield rows.drop("row")
    if found := [f"{count} {fault}" for fault, count in faults.items() if count]:
        table.grid.note(f"bars whose range is not used: {', '.join(found)}")
    clashes.check(table, sources, is_whole=True)
    cells.note_conventions()


def _only_where(table: Table, wanted: dict[str, str | int]) -> Table:
    """One setting may serve files of several kinds, so a column that this one lacks is passed over."""
    found = ((words.find(table.columns, (words.key(name),)), str(value)) for name, value in wanted.items())
    if not (tests := {column: value for column, value in found if column is not None}):
        return table
    for column, value in tests.items():
        table.grid.note(f"only the rows whose {table.columns[column]} is {value}")

    def batches(first_row: int, width: int) -> Iterator[pl.DataFrame]:
        return (frame.filter(names_in(k) == value for k, value in tests.items()) for frame in table.batches())

    return replace(table, grid=replace(table.grid, batches=batches))


def _long_rows(frame: pl.DataFrame, sources: list[Source], cells: Cells, date_column: int) -> pl.DataFrame:
    own = [source for source in sources if source.date_column == date_column]
    frame = cells.with_dates(frame, date_column)
    keys = ["line", "row", "date", "reason"]
    if isinstance(own[0].asset, int):
        return frame.select(*keys, asset=own[0].names, cell=str(own[0].value_column)).drop_nulls("cell")
    names = {str(source.value_column): source.asset for source in own}
    # Single precision widens to the digits that were meant.
    frame = frame.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64))
    kinds = {frame[column].dtype for column in names}
    common = kinds.pop() if len(kinds) == 1 else pl.String if pl.String in kinds else pl.Float64
    rows = frame.select(*keys, pl.col(*names).cast(common)).unpivot(
        index=keys, variable_name="asset", value_name="cell"
    )
    return rows.drop_nulls("cell").with_columns(pl.col("asset").replace_strict(names, return_dtype=pl.String))


def _of_exchange_rates(rows: pl.DataFrame, sources: list[Source], feed: FeedName) -> list[Source]:
    """Those with whole bars. Among prices, a rate is known by Yahoo's suffix."""
    whole = [source for source in sources if source.bars]
    if feed == "fx" or not whole:
        return whole
    names = {name for name in rows["asset"].drop_nulls().unique() if name.upper().endswith("=X")}
    return [source for source in whole if names and (isinstance(source.asset, int) or source.asset in names)]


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
