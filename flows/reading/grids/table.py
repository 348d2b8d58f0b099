"""Finding the table in a grid: its header, the labels above that, and its rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path

import polars as pl

from flows.reading.cells import vocabulary
from flows.reading.cells.dates import is_plainly_a_date, looks_like_date
from flows.reading.cells.numbers import is_missing, looks_like_number
from flows.reading.grids.across import turned_if_across
from flows.reading.grids.columnar import columnar_grid
from flows.reading.grids.grid import Grid, NoRows, NoTable
from flows.reading.grids.json_text import is_json, json_grids
from flows.reading.grids.text import text_grid
from flows.reading.grids.unpack import magic, unpacked
from flows.reading.grids.workbook import workbook_grids
from flows.workspace.errors import UnreadableFile
from flows.workspace.settings import FileFormat

_MOST_HEADER_ROWS = 30
_ENDINGS = "csv|tsv|txt|dat|parquet|pq|feather|arrows?|ipc|dta|json|jsonl|ndjson|xls[xmb]?|ods|gz|zip"


@dataclass(frozen=True)
class Table:
    grid: Grid
    columns: list[str]
    """All empty if the file has no header."""
    above: list[list[str]]
    """The header's other rows: those above it, nearest first, after any between it and the values."""
    first_row: int
    date_column: int

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows that have a date."""
        rows = (_padded(row, len(self.columns)) for row in self.grid.head[self.first_row :])
        return [row for row in rows if looks_like_date(row[self.date_column])]

    @property
    def stem(self) -> str:
        """The file's name as the name of an asset, less its endings, a copy's number and a date."""
        if self.grid.asset:
            return self.grid.asset
        stem = re.sub(rf"(\.({_ENDINGS}))+$", "", self.grid.name, flags=re.IGNORECASE)
        stem = re.sub(r"( Historical Data)?([ _-]\d{4}-?\d\d-?\d\d([T_]\d+)?)*( ?\(\d+\))?$", "", stem) or stem
        return unicodedata.normalize("NFC", stem)

    def batches(self) -> Iterator[pl.DataFrame]:
        """Rows that are not empty, less repeats of the header, up to any second table."""
        named = [(str(k), name) for k, name in enumerate(self.columns) if name][:5]
        for frame in self.grid.batches(self.first_row, len(self.columns)):
            frame = frame.filter(pl.any_horizontal(pl.exclude("line", "overflows").is_not_null()))
            if not named or any(frame[column].dtype != pl.String for column, _ in named):
                yield frame
                continue
            is_header = frame.select(pl.all_horizontal(pl.col(c).eq_missing(name) for c, name in named)).to_series()
            end = next((row for row in is_header.arg_true() if self._starts_another_table(frame, row)), None)
            yield frame.head(end or frame.height).filter(~is_header.head(end or frame.height))
            if end:
                self.grid.note(f"only the first table is read; another begins at line {frame['line'][end]}")
                return

    def _starts_another_table(self, frame: pl.DataFrame, row: int) -> bool:
        """A title, the header again, and dates that start over, as in Kenneth French's files."""
        dates = frame[str(self.date_column)]
        if not 0 < row < frame.height - 1 or looks_like_date(dates[row - 1] or ""):
            return False
        following = dates[row + 1] or ""
        is_long = vocabulary.find(self.columns, vocabulary.ASSET) is not None
        return not is_long and (following in dates.head(row) or not looks_like_date(following))


def tables_in(path: Path, chosen: FileFormat, scratch: Path) -> Iterator[Table]:
    for name, grids, is_workbook in grids_in(path, chosen, scratch):
        yield from _sheets(list(grids), name) if is_workbook else map(_table, grids)


def grids_in(path: Path, chosen: FileFormat, scratch: Path) -> Iterator[tuple[str, Iterable[Grid], bool]]:
    """For each file, of which an archive has many: its name, its grids, and whether they are a workbook's sheets."""
    for name, plain in unpacked(path, path.name, scratch):
        if grid := columnar_grid(name, plain):
            yield name, [grid], False
        elif magic(plain).startswith((b"PK", b"\xd0\xcf\x11\xe0")):
            yield name, workbook_grids(name, plain, chosen.sheet), True
        elif is_json(plain, chosen.encoding):
            yield name, json_grids(name, plain, chosen.encoding), False
        else:
            yield name, [text_grid(name, plain, chosen.encoding)], False


def _sheets(grids: list[Grid], name: str) -> list[Table]:
    if not grids:
        raise NoRows
    tables = []
    for grid in grids:
        try:
            tables.append(_table(grid))
        except NoTable:
            if len(grids) == 1:
                raise
    if not tables:
        raise NoTable("no sheet holds a table with a column of dates")
    if len(tables) == 1:
        return [replace(tables[0], grid=replace(tables[0].grid, name=name, is_one_of_several_sheets=False))]
    return tables


def _table(grid: Grid) -> Table:
    rows = [[unicodedata.normalize("NFC", " ".join(cell.split())) for cell in row] for row in grid.head]
    named = _named_header(rows)
    if not named and (turned := turned_if_across(grid, rows)):
        return Table(turned, turned.head[0], [], 1, turned.head[0].index("date"))
    if not named and _is_only_a_header(rows, grid):
        raise NoRows("it has a header and no rows")
    header, date_column = named or _header_above_dates(rows)
    if header < 0:
        return Table(grid, [""] * max(map(len, rows)), [], 0, date_column)
    body = [row for row in rows[header + 1 :] if date_column < len(row) and looks_like_date(row[date_column])]
    columns, above = rows[header], [row for row in rows[:header] if any(row)][::-1]
    if columns[0].startswith("#") and vocabulary.key(columns[0]) in vocabulary.DATE:
        columns[0] = columns[0].lstrip("# ")
    if body and columns[0] and all(len(row) == len(columns) + 1 and row[-1] for row in body):
        if date_column == 0 and vocabulary.key(columns[0]) in vocabulary.DATE:
            raise UnreadableFile(
                "its rows have more cells than its header; is a comma both separator and decimal mark?"
            )
        # R writes no name above its row names.
        columns = ["", *columns]
    width = max(map(len, [columns, *above[:3]])) if not any(columns[date_column + 1 :]) else len(columns)
    below = list(takewhile(lambda row: not any(map(_is_value, row)), rows[header + 1 : header + 6]))
    above = [_padded(row, width) for row in (*filter(any, below), *above)]
    return Table(grid, _padded(columns, width), above, header + 1 + len(below), date_column)


def _is_value(cell: str) -> bool:
    return looks_like_number(cell) or looks_like_date(cell)


def _is_only_a_header(rows: list[list[str]], grid: Grid) -> bool:
    """Titles and footers may hold dates and numbers, but no row with a date has a value too."""
    filled = [row for row in rows if any(row)]
    if len(filled) > _MOST_HEADER_ROWS:
        return False
    for index, row in enumerate(filled):
        if len(row) > 1 and vocabulary.find(row, vocabulary.DATE) is not None:
            others = filled[:index] + filled[index + 1 :]
            if not any(sum(map(_is_value, other)) > 1 for other in others if grid.separator != " "):
                return grid.separator != " " or not others
    has_columns = any(len(row) > 1 for row in filled) or all(" " not in row[0] for row in filled)
    return (
        grid.separator != " "
        and has_columns
        and len(filled) < 5
        and not any(_is_value(cell) for row in filled for cell in row)
    )


def _named_header(rows: list[list[str]]) -> tuple[int, int] | None:
    """The first row with a word for the date, and dates beneath that word."""
    for index, row in enumerate(rows):
        keys = [vocabulary.key(cell) for cell in row]
        named = [keys.index(word) for word in vocabulary.DATE if word in keys]
        if len(row) < 2 or not named or any(looks_like_date(cell) and not cell.isdigit() for cell in row[:20]):
            continue
        for column in named:
            if _dates_follow(rows[index + 1 : index + 40], column):
                return index, column
    return None


def _dates_follow(rows: list[list[str]], column: int) -> bool:
    """Soon, and before another header: a preamble may have a line such as `Period, Daily`."""
    for cell in [row[column] for row in rows if column < len(row) and row[column]][:4]:
        if looks_like_date(cell):
            return True
        if vocabulary.key(cell) in vocabulary.DATE:
            return False
    return False


def _header_above_dates(rows: list[list[str]]) -> tuple[int, int]:
    """The header's row, or -1 if there is none, and the column of dates."""
    first, column = _first_date(rows)
    # A first record whose date is spoilt must not be taken for the header.
    above = [index for index in range(first) if any(rows[index]) and not _holds_fractions(rows[index])]
    if not above:
        return -1, column
    header = rows[above[-1]]
    is_header = len(header) >= max(2, len(rows[first]) - 1) and any(header[1:])
    return (above[-1] if is_header else -1), column


def _first_date(rows: list[list[str]]) -> tuple[int, int]:
    """Its row and column. Dates that are spelt out count before numbers that could be dates."""
    records = {index: _date_columns(row) for index, row in enumerate(rows) if _is_record(row)}
    places = [(index, column) for index, columns in records.items() for column in columns]
    spelt = [(index, column) for index, column in places if not looks_like_number(rows[index][column])]
    if len(spelt) <= len(records) / 2 and (plain := _plain_numeric_dates(rows, list(records))):
        return plain
    counts = Counter(column for _, column in (spelt if len(spelt) > len(records) / 2 else places))
    most = max(counts.values(), default=0)
    if not most or (most < len(records) / 2 and len(records) > 20):
        raise NoTable("it has no column or row of dates with values beside it")
    return next(min(place for place in places if place[1] == k) for k in sorted(counts) if counts[k] >= 0.9 * most)


def _plain_numeric_dates(rows: list[list[str]], records: list[int]) -> tuple[int, int] | None:
    """In any column. Row numbers, codes and volumes may look like a spreadsheet's dates, but not like these."""
    for column in range(min(40, max((len(rows[index]) for index in records), default=0))):
        found = [index for index in records if column < len(rows[index]) and is_plainly_a_date(rows[index][column])]
        if found and len(found) >= 0.9 * (len(records) - 1):
            dated = (index for index in records if looks_like_date(_padded(rows[index], column + 1)[column]))
            return next(dated), column
    return None


def _is_record(row: list[str]) -> bool:
    return sum(looks_like_number(cell) or looks_like_date(cell) or is_missing(cell) for cell in row[:50]) > 1


def _date_columns(row: list[str]) -> list[int]:
    ends = [*range(min(10, len(row))), *range(max(10, len(row) - 1), len(row))]
    return [k for k in ends if looks_like_date(row[k]) and (k < 2 or not looks_like_number(row[k]))]


def _holds_fractions(row: list[str]) -> bool:
    return sum(bool(re.fullmatch(r"-?\d+[.,]\d+", cell)) for cell in row) > (len(row) - 1) / 2


def _padded(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]
