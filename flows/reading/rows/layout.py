"""Which columns of a table hold which series: long, wide, or one asset a file."""

from bisect import bisect
from collections import Counter
from dataclasses import dataclass

import polars as pl

from covmodels.wording import counted, listed
from flows.reading.cells import vocabulary as words
from flows.reading.cells.field_names import may_be_ticker, role_of
from flows.reading.grids.table import Table
from flows.reading.rows.asset_column import asset_column_of
from flows.reading.rows.bars import Bars
from flows.reading.rows.columns import holds_dates, holds_labels, holds_text, numbers_the_rows
from flows.reading.rows.common import names_in
from flows.reading.rows.fields import Choice, Fields
from flows.reading.rows.headers import Labels, labelled_from_above, labelled_within, row_of_names
from flows.workspace.errors import UnreadableFile
from flows.workspace.paths import FeedName
from flows.workspace.settings import FileFormat

ONE_ASSET = "one asset, "


@dataclass(frozen=True)
class Source:
    """One column of values."""

    value_column: int
    date_column: int
    asset: str | int
    """A name, or the column of names."""
    field: str = ""
    """What the file calls these values."""
    bars: Bars | None = None
    """The same asset's open, high, low and plain close, if the file has them."""
    qualifiers: tuple[int, ...] = ()
    """Columns that hold further parts of each name."""

    @property
    def names(self) -> pl.Expr:
        first = names_in(self.asset) if isinstance(self.asset, int) else pl.lit(self.asset)
        if not self.qualifiers:
            return first
        whole = pl.concat_str(first, *map(names_in, self.qualifiers), separator=" ", ignore_nulls=True)
        return pl.when(first.is_not_null()).then(whole)


def sources_in(table: Table, feed: FeedName, chosen: FileFormat) -> list[Source]:
    """It leaves a note of its choice on the table's grid."""
    columns = table.columns
    dates = [k for k in range(len(columns)) if k == table.date_column or holds_dates(table, k)]
    candidates = [k for k in sorted({*range(len(columns))} - {*dates}) if not numbers_the_rows(table, k)]
    if not any(columns):
        return _without_header(table, candidates, feed, chosen)
    naming = [_column_called(table, name) for name in chosen.named_by or ()]
    numeric = [k for k in candidates if not holds_text(table, k) and k not in naming]
    if not naming and (labels := labelled_from_above(table, numeric)):
        return _one_field_each(table, labels, dates, feed, chosen)
    labels = labelled_within(table, numeric)
    if not naming and len({asset for asset, _ in labels.values()}) > 1:
        return _one_field_each(table, labels, dates, feed, chosen)
    asset_column = naming[0] if naming else asset_column_of(table, candidates)
    if labels and asset_column is None:
        return _one_field_each(table, labels, dates, feed, chosen)
    # Beside a column of names, what all the headers share is a vendor's prefix.
    names = {k: labels[k][1] if k in labels and not chosen.column else columns[k] for k in numeric}
    names = {k: name for k, name in names.items() if name and k != asset_column}
    choice = Fields(table, names, feed, chosen, asset_column is not None, asset_column).choice()
    if choice is None:
        if asset_column is not None or not names:
            raise UnreadableFile(f"it is not clear which of its columns ({listed(columns, 12)}) to take; set `column`")
        return _wide(table, names, dates, feed, chosen)
    field = names[choice.column]
    if asset_column is None:
        is_own_name = may_be_ticker(field) and not (role_of(field) or chosen.column or choice.bars)
        name = chosen.asset or (field if is_own_name and words.key(field) not in words.LEVEL else table.stem)
        table.grid.note(f"{ONE_ASSET}{name}; values from column {field!r}")
        return [Source(choice.column, table.date_column, name, field, choice.bars)]
    table.grid.note(
        f"long, with assets in column {columns[asset_column]!r}; values from column {columns[choice.column]!r}"
    )
    return [Source(choice.column, table.date_column, asset_column, field, choice.bars, tuple(naming[1:]))]


def _column_called(table: Table, name: str) -> int:
    found = table.columns.index(name) if name in table.columns else words.find(table.columns, (words.key(name),))
    if found is None:
        raise UnreadableFile(f"it has no column {name!r} for `named_by`; its columns are {listed(table.columns, 12)}")
    return found


def _wide(table: Table, names: dict[int, str], dates: list[int], feed: FeedName, chosen: FileFormat) -> list[Source]:
    row = row_of_names(table, list(names), are_currencies_names=feed in ("fx", "rates"))
    names = {k: row[k] for k in names}
    if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
        table.grid.warn(f"{listed(repeated)} heads several columns; where they differ, the last counts")
    table.grid.note(f"wide, with {counted(len(names), 'column')} of values")
    if ignored := [name for k, name in enumerate(row) if name and k not in names and k not in dates]:
        table.grid.note(f"ignored: {listed(ignored)}")
    only = (chosen.asset or table.grid.asset) if len(names) == 1 else None
    own_dates = _dates_by_column(table, list(names), dates)
    return [Source(k, own_dates[k], only or name, name) for k, name in names.items()]


def _one_field_each(table: Table, labels: Labels, dates: list[int], feed: FeedName, chosen: FileFormat) -> list[Source]:
    by_asset: dict[str, dict[int, str]] = {}
    for k, (asset, field) in labels.items():
        by_asset.setdefault(asset, {})[k] = field
    taken: dict[str, Choice] = {}
    for asset, fields in by_asset.items():
        choice = Fields(table, fields, feed, chosen, is_one_assets=True).choice()
        if choice is None:
            raise UnreadableFile(f"it is not clear which column of {asset} to take; set `column`")
        taken[asset] = choice
    used = sorted({repr(labels[column][1]) for column, _ in taken.values()})
    table.grid.note(f"{counted(len(taken), 'asset')} named in the header; values from {listed(used)}")
    only = chosen.asset if len(taken) == 1 else None
    own_dates = _dates_by_column(table, [column for column, _ in taken.values()], dates)
    return [
        Source(column, own_dates[column], only or asset, labels[column][1], bars)
        for asset, (column, bars) in taken.items()
    ]


def _without_header(table: Table, candidates: list[int], feed: FeedName, chosen: FileFormat) -> list[Source]:
    """Its columns are called by their numbers, from 1, which `column` takes too."""
    used = [k for k in candidates if any(row[k] for row in table.sample)]
    text = [k for k in used if holds_text(table, k) and holds_labels(table, k)]
    asset_column = asset_column_of(table, used)
    asset_column = next(iter(text), None) if asset_column is None else asset_column
    names = {k: str(k + 1) for k in used if k != asset_column and not holds_text(table, k)}
    choice = Fields(table, names, feed, chosen, True, asset_column).choice()
    if choice is None:
        raise UnreadableFile(
            "it has no header, and its numbers are not one asset's bars; "
            'add a line that names the columns, or set column = "2" for the second'
        )
    name = chosen.asset or table.stem
    layout = f"{ONE_ASSET}{name}" if asset_column is None else "long"
    table.grid.note(f"no header; {layout}; values from column {choice.column + 1}")
    return [Source(choice.column, table.date_column, name if asset_column is None else asset_column, "", choice.bars)]


def _dates_by_column(table: Table, values: list[int], dates: list[int]) -> dict[int, int]:
    """Some exports give every asset its own dates, to the left of its values."""
    if not any(dates[0] < column < dates[-1] for column in values):
        return dict.fromkeys(values, table.date_column)
    if min(values) < dates[0]:
        raise UnreadableFile("it has several columns of dates; each must stand to the left of its values")
    return {column: dates[bisect(dates, column) - 1] for column in values}
