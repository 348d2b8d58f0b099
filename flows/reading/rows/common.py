"""What every feed's reader hands over: frames with a `line`, and a `reason` wherever a row could not be read."""

import polars as pl

from flows.reading.cells import vocabulary as words
from flows.reading.cells.dates import DateReader
from flows.reading.cells.numbers import NumberReader
from flows.reading.grids.table import Table
from flows.workspace.settings import FileFormat


class Cells:
    """Turns one table's cells into values, and remembers the conventions that it has seen."""

    def __init__(self, table: Table, chosen: FileFormat) -> None:
        self.table = table
        self.dates = DateReader(chosen.date_order)
        self.numbers = NumberReader(chosen.decimal, table.grid.separator)

    def with_dates(self, frame: pl.DataFrame, column: int) -> pl.DataFrame:
        """Adds `date` and `reason`."""
        return self.with_moments(frame, self.dates.read(frame[str(column)]), column).rename({"when": "date"})

    def with_moments(self, frame: pl.DataFrame, when: pl.Series, column: int) -> pl.DataFrame:
        """Adds `when` and `reason`. Subtitles and footers go; a row that lacks only its date stays."""
        cell = pl.col(str(column)).cast(pl.String)
        frame = frame.with_columns(when=when)
        if when.null_count():
            has_values = pl.sum_horizontal(pl.exclude("line", "row", "overflows", "when").is_not_null()) > 1
            is_inside = pl.col("line") < pl.col("line").filter(pl.col("when").is_not_null()).max()
            is_meant = is_inside.fill_null(False) | cell.str.contains(r"^\d").fill_null(False)
            frame = frame.filter(pl.col("when").is_not_null() | (has_values & is_meant))
        unreadable = pl.format("the date '{}' cannot be read", cell.fill_null("")) if when.null_count() else pl.lit("")
        reason = pl.when(pl.col("when").is_null()).then(unreadable)
        return frame.with_columns(
            reason=reason.when("overflows").then(pl.lit("the row has more cells than the header"))
        )

    def with_numbers(self, frame: pl.DataFrame, columns: dict[str, int | None]) -> pl.DataFrame:
        """Adds a column of numbers under each name. One whose source is None is all null."""
        for name, column in columns.items():
            if column is None:
                frame = frame.with_columns(pl.lit(None, pl.Float64).alias(name))
            else:
                frame = with_values(frame, name, frame[str(column)], self.numbers)
        return frame

    def note_conventions(self) -> None:
        if self.dates.order:
            self.table.grid.note(f"dates in {self.dates.order} order")
        if self.numbers.decimal == ",":
            self.table.grid.note("decimal comma")


def with_values(frame: pl.DataFrame, name: str, cells: pl.Series, numbers: NumberReader) -> pl.DataFrame:
    values, is_unreadable = numbers.read(cells)
    if is_unreadable.any():
        reason = pl.when(pl.lit(is_unreadable)).then(pl.format("'{}' is not a number", pl.lit(cells)))
        frame = frame.with_columns(pl.col("reason").fill_null(reason))
    return frame.with_columns(values.alias(name))


def rejecting_unnamed(frame: pl.DataFrame) -> pl.DataFrame:
    reason = pl.when(pl.col("asset").is_null()).then(pl.lit("the row names no asset"))
    return frame.with_columns(pl.col("reason").fill_null(reason))


def text_in(table: Table, names: tuple[str, ...]) -> pl.Expr:
    """The column with one of these names, and null if there is none."""
    column = words.find(table.columns, names)
    return pl.lit(None, pl.String) if column is None else pl.col(str(column)).cast(pl.String)


def names_in(column: int) -> pl.Expr:
    """Text as it is; a code that was stored as a number, without its decimals."""
    return pl.col(str(column)).cast(pl.String).map_batches(_tidy_names, pl.String)


def _tidy_names(names: pl.Series) -> pl.Series:
    distinct = names.drop_nulls().unique()
    tidy = distinct.str.replace(r"^(\d+)\.0$", "${1}").str.normalize("NFC")
    return names if tidy.equals(distinct) else names.replace(distinct, tidy)
