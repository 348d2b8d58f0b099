"""Holdings: for each date, portfolio and asset, a weight, a value or a quantity."""

from collections.abc import Iterator

import polars as pl

from covmodels.wording import counted, listed
from flows.reading.cells import vocabulary as words
from flows.reading.grids.table import Table
from flows.reading.rows.columns import holds_text
from flows.reading.rows.common import Cells, names_in, rejecting_unnamed
from flows.workspace.errors import UnreadableFile
from flows.workspace.settings import FileFormat

_PORTFOLIO = ("portfolio", "portfolioname", "portfolioid", "book", "fund", "account", "strategy", "mandate")
_KINDS = {
    "weight": ("weight", "weights", "weightpct", "portfolioweight", "wgt", "allocation", "ofnav", "ofnetassets"),
    "value": ("value", "marketvalue", "mv", "mktvalue", "basemarketvalue", "exposure", "notional"),
    "quantity": ("quantity", "qty", "shares", "units", "sharesheld"),
}
_SIDE = ("side", "longshort", "ls", "direction")
_SNAPSHOT = ("date", "portfolio")
_MOST_LEVERAGE = 10
_AMOUNT = pl.col("amount")


def read_positions(table: Table, chosen: FileFormat) -> Iterator[pl.DataFrame]:
    """One frame, since each date's rows are judged together."""
    cells, portfolio = Cells(table, chosen), words.find(table.columns, _PORTFOLIO)
    others = ["" if k == portfolio else name for k, name in enumerate(table.columns)]
    asset = words.find(others, words.ASSET)
    frames = [cells.with_dates(frame, table.date_column) for frame in table.batches()]
    if not frames:
        return
    if portfolio is None:
        table.grid.note(f"one portfolio, {chosen.asset or table.stem}")
    frame = pl.concat(frames, how="vertical_relaxed")
    frame = frame.with_columns(
        portfolio=pl.lit(chosen.asset or table.stem) if portfolio is None else names_in(portfolio)
    )
    rows = _wide(frame, cells, others) if asset is None else _long(frame, cells, asset, chosen)
    unnamed = pl.when(pl.col("portfolio").is_null()).then(pl.lit("the row names no portfolio"))
    rows = rejecting_unnamed(rows).with_columns(pl.col("reason").fill_null(unnamed))
    rows = _without_repeats(_in_decimals(rows, table, chosen), table)
    if lines := rows.filter(pl.col("reason").is_not_null() & ~pl.col("is_repeat"))["line"].to_list():
        table.grid.warn(f"no holding is read from line {listed(lines)}, which lacks a date, a portfolio or an asset")
    cells.note_conventions()
    yield rows.select("line", *_SNAPSHOT, "asset", "kind", "amount", "price", "reason")


def _long(frame: pl.DataFrame, cells: Cells, asset: int, chosen: FileFormat) -> pl.DataFrame:
    table = cells.table
    columns = {kind: k for kind, names in _KINDS.items() if (k := words.find(table.columns, names)) is not None}
    if chosen.column:
        columns = {kind: k for kind, k in columns.items() if words.key(table.columns[k]) == words.key(chosen.column)}
    if not columns:
        raise UnreadableFile(f"it needs a column weight, value or quantity, and has {listed(table.columns, 12)}")
    price = words.find(table.columns, ("price", "marketprice", "localprice"))
    # A holding whose size cannot be read is still held, and counts as not covered.
    frame = cells.with_numbers(frame, {**columns, "price": price}).with_columns(frame["reason"])
    if "weight" in columns:
        is_percent = pl.col(str(columns["weight"])).cast(pl.String).str.contains("%").fill_null(False)
        frame = frame.with_columns(is_percent=is_percent | ("%" in table.columns[columns["weight"]]))
    else:
        frame = frame.with_columns(is_percent=False)
    return _of_several_kinds(frame, table, asset, list(columns))


def _of_several_kinds(frame: pl.DataFrame, table: Table, asset: int, kinds: list[str]) -> pl.DataFrame:
    """Values and quantities may share a date's rows. Weights count if each row has one, or none has anything else."""
    sized = [kind for kind in kinds if kind != "weight"]
    has_sizes = pl.any_horizontal(False, *(pl.col(kind).is_not_null() for kind in sized)).any().over(_SNAPSHOT)
    is_weighted = (
        ~has_sizes | pl.col("weight").is_not_null().all().over(_SNAPSHOT) if "weight" in kinds else pl.lit(False)
    )
    named = [pl.when(pl.col(kind).is_not_null()).then(pl.lit(kind)) for kind in sized]
    amount = pl.when(is_weighted).then(kinds[0]).otherwise(pl.coalesce(sized or kinds))
    if (side := words.find(table.columns, _SIDE)) is not None:
        is_short = pl.col(str(side)).cast(pl.String).str.contains(r"(?i)^(s|short|sell)$").fill_null(False)
        amount = pl.when(is_short).then(-amount.abs()).otherwise(amount)
    kind = pl.when(is_weighted).then(pl.lit("weight")).otherwise(pl.coalesce(*named, pl.lit(kinds[-1])))
    rows = frame.with_columns(asset=names_in(asset), amount=amount, kind=kind)
    table.grid.note(f"holdings by {' and '.join(sorted(rows['kind'].unique()))}")
    if lines := rows.filter(_AMOUNT.is_null() & pl.col("asset").is_not_null())["line"].to_list():
        table.grid.warn(f"the size of the holding on line {listed(lines)} cannot be read, so it is not covered")
    return rows


def _wide(frame: pl.DataFrame, cells: Cells, names: list[str]) -> pl.DataFrame:
    """A column of weights for each asset."""
    table = cells.table
    assets = {k: name for k, name in enumerate(names) if name and k != table.date_column}
    has_fields = any(words.find(names, spellings) is not None for spellings in _KINDS.values())
    if has_fields or not assets or any(holds_text(table, k) for k in assets):
        raise UnreadableFile(f"it has no column asset; its columns are {listed(table.columns, 12)}")
    parts = [
        cells.with_numbers(frame.select("line", *_SNAPSHOT, "reason", str(k)), {"amount": k})
        .with_columns(asset=pl.lit(name), is_percent=pl.col(str(k)).cast(pl.String).str.contains("%").fill_null(False))
        .drop(str(k))
        for k, name in assets.items()
    ]
    rows = pl.concat(parts).filter(_AMOUNT.is_not_null() | pl.col("reason").is_not_null())
    totals = rows.group_by(_SNAPSHOT).agg(net=_AMOUNT.sum(), gross=_AMOUNT.abs().sum())
    if not ((totals["gross"] < _MOST_LEVERAGE) | totals["net"].is_between(90, 101)).all():
        raise UnreadableFile("its columns are no weights; give rows of date, portfolio, asset, and value or quantity")
    table.grid.note(f"wide, with the weights of {counted(len(assets), 'asset')}")
    return rows.with_columns(kind=pl.lit("weight"), price=pl.lit(None, pl.Float64))


def _in_decimals(rows: pl.DataFrame, table: Table, chosen: FileFormat) -> pl.DataFrame:
    is_weight, is_marked = pl.col("kind") == "weight", pl.col("is_percent") | (chosen.unit == "percent")
    is_too_large = (_AMOUNT.abs().filter(~is_marked).sum().over(_SNAPSHOT) > _MOST_LEVERAGE) & (chosen.unit is None)
    if names := rows.filter(is_weight & is_too_large)["portfolio"].drop_nulls().unique().sort().to_list():
        table.grid.warn(
            f"the weights of {listed(names)} add up to over {_MOST_LEVERAGE} times the portfolio, so they are read as "
            'percent; set unit = "percent" or "decimal"'
        )
    return rows.with_columns(
        amount=pl.when(is_weight & (is_marked | is_too_large)).then(_AMOUNT / 100).otherwise(_AMOUNT)
    )


def _without_repeats(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """An asset's rows are lots, and add up. Equal weights are one row twice if the total then comes nearer to one."""
    holding = (*_SNAPSHOT, "asset")
    is_copy = ~pl.struct(*holding, "amount").is_first_distinct() & (pl.col("kind") == "weight")
    rows = rows.with_columns(is_copy=is_copy, is_twice=pl.struct(holding).is_duplicated() & pl.col("reason").is_null())
    whole, single = (own.sum().over(_SNAPSHOT) for own in (_AMOUNT, _AMOUNT.filter(~pl.col("is_copy"))))
    rows = rows.with_columns(is_repeat=pl.col("is_copy") & ((single - 1).abs() < (whole - 1).abs()))
    groups = rows.filter("is_twice").group_by(holding, maintain_order=True).agg(pl.col("is_repeat").any())
    for is_repeat, fate in ((True, "count once"), (False, "are added up")):
        if found := [
            f"{asset} in {name} on {day}" for day, name, asset, _ in groups.filter(is_repeat=is_repeat).rows()
        ]:
            table.grid.warn(f"duplicate rows {fate}: {listed(found, 3)}")
    repeat = pl.when("is_repeat").then(pl.lit("the row is a duplicate, and counts once"))
    return rows.with_columns(pl.col("reason").fill_null(repeat))
