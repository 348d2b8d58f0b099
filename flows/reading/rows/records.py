"""The daily feeds whose rows have several fields: realised covariances and option quotes."""

from collections.abc import Iterator

import polars as pl

from covmodels.wording import listed
from flows.reading.cells import vocabulary as words
from flows.reading.grids.table import Table
from flows.reading.rows.common import Cells, names_in, text_in
from flows.workspace.errors import UnreadableFile
from flows.workspace.settings import FileFormat

_VAGUE_LABELS = ("name", "code", "id", "key")
_OPTION_NUMBERS = {
    "strike": ("strike", "strikeprice"),
    "bid": words.BID,
    "ask": words.ASK,
    "underlying_price": ("underlyingprice", "underlyinglast", "spot", "spotprice"),
    "volume": ("volume",),
    "open_interest": ("openinterest", "oi"),
    "implied_volatility": ("impliedvolatility", "implvolatility", "iv"),
}


def read_covariances(table: Table, chosen: FileFormat) -> Iterator[pl.DataFrame]:
    cells = Cells(table, chosen)
    first = _required(table, "asset_i", ("asseti", "asset1", "i"))
    second = _required(table, "asset_j", ("assetj", "asset2", "j"))
    value = _required(table, "covariance", ("covariance", "cov", "value"))
    for frame in table.batches():
        frame = cells.with_dates(frame, table.date_column)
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
    asset, contract = asset_of(table, chosen), words.find(table.columns, ("contractsymbol",))
    if contract is not None and not chosen.asset and words.find(table.columns, words.ASSET) is None:
        asset = names_in(contract).str.replace(r"^SPXW", "SPX")
    # A contract's symbol is its underlying's, followed by the expiry, the type and the strike.
    asset = asset.str.replace(r"\s*\d{6}[CP]\d{8}$", "")
    is_call = names_in(side).str.to_lowercase().str.head(1).replace_strict({"c": True, "p": False}, default=None)
    for frame in table.batches():
        frame = cells.with_numbers(cells.with_dates(frame, table.date_column), numbers)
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


def asset_of(table: Table, chosen: FileFormat) -> pl.Expr:
    """From a column, else from the setting or the file's name."""
    column = words.find(table.columns, [word for word in words.ASSET if word not in _VAGUE_LABELS])
    if column is None and not chosen.asset:
        column = words.find(table.columns, [word for word in _VAGUE_LABELS if not _is_serial_number(table, word)])
    if column is None:
        return pl.lit(chosen.asset or table.stem)
    root_and_suffix = pl.concat_str(names_in(column), text_in(table, ("symsuffix",)), separator=".", ignore_nulls=True)
    return root_and_suffix.replace("", None)


def _is_serial_number(table: Table, name: str) -> bool:
    """A trade's serial number never comes again, though time moves on. An asset's code does."""
    column, rows = words.find(table.columns, (name,)), table.sample
    if column is None or len({row[column] for row in rows}) < len(rows):
        return False
    clock_column = words.find(table.columns, words.TIME)
    moments = {(row[table.date_column], "" if clock_column is None else row[clock_column]) for row in rows}
    return len(moments) > 2


def _required(table: Table, name: str, spellings: tuple[str, ...]) -> int:
    column = words.find(table.columns, spellings)
    if column is None:
        raise UnreadableFile(f"it has no column `{name}`; its columns are {listed(table.columns, 20)}")
    return column
