"""A file as rows of cells, before anything is known of their meaning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from flows.reading.grids.unpack import MOST_COLUMNS
from flows.workspace.errors import UnreadableFile

HEAD_ROWS = 300
BATCH_CELLS = 3_000_000
WARNING = "WARNING: "
"""A note that begins so also raises an alert."""


@dataclass(frozen=True)
class Grid:
    name: str
    head: list[list[str]]
    """The first rows, as trimmed text."""
    batches: Callable[[int, int], Iterator[pl.DataFrame]]
    """From a first row and a width to frames with columns "0", "1", ..., `line` and `overflows`."""
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    is_one_of_several_sheets: bool = False

    def note(self, text: str) -> None:
        """Something to tell the user about the reading."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        self.note(WARNING + text)


def check_width(n_columns: int) -> None:
    if n_columns > MOST_COLUMNS:
        raise UnreadableFile(f"it has more than the limit of {MOST_COLUMNS:,} columns; save it with one row a value")


def parquet_grid(name: str, path: Path) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(path)
    except (pa.ArrowException, OSError) as error:
        raise UnreadableFile(f"the Parquet file is truncated or damaged ({error})") from None
    names = file.schema_arrow.names
    check_width(len(names))

    def frames(n_rows: int) -> Iterator[pl.DataFrame]:
        try:
            for batch in file.iter_batches(batch_size=n_rows):
                frame = pl.DataFrame(batch.rename_columns([str(k) for k in range(len(names))]))
                frame = frame.with_columns(pl.selectors.nested().is_null(), pl.selectors.categorical().cast(pl.String))
                yield frame.with_columns(pl.selectors.string().str.strip_chars().replace("", None))
        except (pa.ArrowException, OSError) as error:
            raise UnreadableFile(f"the Parquet file is damaged ({error})") from None

    def batches(first_row: int, width: int) -> Iterator[pl.DataFrame]:
        line = 1
        for frame in frames(max(1000, BATCH_CELLS // len(names))):
            yield frame.with_row_index("line", line).with_columns(overflows=False)
            line += frame.height

    first_rows = next(frames(30), pl.DataFrame()).rows()
    header = ["" if name.startswith("__index_level_") else name.strip() for name in names]
    return Grid(name, [header, *([_text(cell) for cell in row] for row in first_rows)], batches, ["Parquet"])


def workbook_grids(name: str, path: Path, chosen: str | None) -> Iterator[Grid]:
    import fastexcel

    try:
        book = fastexcel.read_excel(path.read_bytes())
        if chosen is not None and chosen not in book.sheet_names:
            raise UnreadableFile(f"it has no sheet {chosen!r}; its sheets are {', '.join(book.sheet_names)}")
        sheets = [chosen] if chosen else book.sheet_names
        for sheet in sheets:
            text, numbers = (
                book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind).to_polars()
                for kind in ("string", "float")
            )
            if text.height:
                yield _sheet_grid(name, sheet, text, numbers, len(sheets) > 1)
    except fastexcel.FastExcelError as error:
        raise UnreadableFile(f"the workbook is damaged or locked ({str(error).splitlines()[0]})") from None


def _sheet_grid(name: str, sheet: str, text: pl.DataFrame, numbers: pl.DataFrame, is_one_of_several: bool) -> Grid:
    check_width(text.width)
    columns = {}
    for k, (shown, exact) in enumerate(zip(text, numbers, strict=True)):
        # As text, a number has lost its last digits.
        is_rounded = shown.cast(pl.Float64, strict=False).ne(exact).fill_null(False)
        cells = exact.cast(pl.String).zip_with(is_rounded, shown).str.strip_chars()
        # A spreadsheet takes the ticker TRUE for a truth value.
        columns[str(k)] = cells.replace({"": None, "true": "TRUE"})
    frame = pl.DataFrame(columns)

    def batches(first_row: int, width: int) -> Iterator[pl.DataFrame]:
        yield frame.with_row_index("line", 1).slice(first_row).with_columns(overflows=False)

    head = [[_text(cell) for cell in row] for row in frame.head(HEAD_ROWS).rows()]
    name = sheet if is_one_of_several else name
    return Grid(name, head, batches, [f"workbook, sheet {sheet}"], is_one_of_several_sheets=is_one_of_several)


def _text(cell: object) -> str:
    return "" if cell is None else str(cell)
