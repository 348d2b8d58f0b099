"""A workbook's sheets as grids."""

import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from pathlib import Path

import polars as pl

from flows.reading.grids.grid import Grid, check_width, head_of, rows_at_once
from flows.workspace.errors import UnreadableFile

MOST_CELLS = 12_000_000
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def workbook_grids(name: str, path: Path, chosen: str | None) -> Iterator[Grid]:
    import fastexcel

    _check_extent(path)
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
        rows = frame.with_row_index("line", 1).slice(first_row).with_columns(overflows=False)
        yield from rows.iter_slices(rows_at_once(width))

    head = head_of(frame)
    name = sheet if is_one_of_several else name
    return Grid(name, head, batches, [f"workbook, sheet {sheet}"], is_one_of_several_sheets=is_one_of_several)


def _check_extent(path: Path) -> None:
    """A sheet is held whole, as far as its last cell, so one stray cell in a far corner would fill the memory."""
    if not zipfile.is_zipfile(path):
        return
    n_cells = 0
    with zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            with archive.open(name) as sheet:
                block = sheet.read(2**22)
                corners = re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', block[:4096])
                if not corners or _area(corners) > MOST_CELLS / 10:
                    # The stated corner also counts cells that are only formatted.
                    corners = []
                    while block and _area(corners) <= MOST_CELLS:
                        corners = _outermost([*corners, *_FILLED_CELL.findall(block)])
                        block = sheet.read(2**22)
            n_cells += _area(corners)
            if n_cells > MOST_CELLS:
                raise UnreadableFile(f"its sheets span more than the limit of {MOST_CELLS:,} cells; save it as CSV")


def _outermost(cells: list[tuple[bytes, bytes]]) -> list[tuple[bytes, bytes]]:
    """The last column and the last row, as one cell."""
    if not cells:
        return []
    column, row = (max(set(part), key=lambda text: (len(text), text)) for part in zip(*cells, strict=True))
    return [(column, row)]


def _area(corners: list[tuple[bytes, bytes]]) -> int:
    return sum(reduce(lambda k, letter: 26 * k + letter - 64, column, 0) * int(row) for column, row in corners)
