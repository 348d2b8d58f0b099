"""JSON and JSON Lines as grids. A document is held whole, and lines are read a few at a time."""

import json
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import polars as pl

from covmodels.wording import listed
from flows.reading.grids.grid import HEAD_ROWS, Grid, NoRows, NoTable, check_width, rows_at_once
from flows.reading.grids.json_shapes import Found, flattened, tables_within
from flows.workspace.encoding import decoding, detect_encoding
from flows.workspace.errors import UnreadableFile

MOST_DOCUMENT_BYTES = 64 * 2**20
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
"""Numbers stay as they were written, like the cells of any other text."""

Rows = Callable[[], Iterator[tuple[int, list[Any]]]]


def is_json(path: Path, encoding: str | None) -> bool:
    with _opened(path, encoding, "replace") as handle:
        return bool(re.match(r'\s*(\{\s*["}]|\[\s*([]["{]|-?\d[\d.]*\s*,))', handle.read(4096)))


def json_grids(name: str, path: Path, encoding: str | None) -> Iterator[Grid]:
    try:
        if _has_a_record_a_line(path, encoding):
            yield _of_lines(name, path, encoding)
            return
        if path.stat().st_size > MOST_DOCUMENT_BYTES:
            raise UnreadableFile("it is JSON of more than the limit of 64 MB; save it with one record a line")
        with _opened(path, encoding) as handle:
            documents = list(_documents(handle.read()))
        tables = tables_within(documents[0] if len(documents) == 1 else documents)
    except (ValueError, RecursionError) as error:
        raise _damaged(error) from None
    if not tables:
        raise _without_a_table(documents[0])
    del documents
    yield from (_of_table(name, table) for table in tables)


def _opened(path: Path, encoding: str | None, errors: str | None = None) -> TextIO:
    with path.open("rb") as handle:
        codec, usual = decoding(encoding or detect_encoding(handle.read(4096)))
    return path.open(encoding=codec, errors=errors or usual)


def _damaged(error: Exception) -> UnreadableFile:
    return UnreadableFile(f"its JSON is truncated or damaged ({error})")


def _documents(text: str) -> Iterator[Any]:
    """Replies may have been saved one after another."""
    at, filled = 0, re.compile(r"[^\s\x1a]")
    while start := filled.search(text, at):
        document, at = _DECODER.raw_decode(text, start.start())
        yield document


def _without_a_table(document: Any) -> NoTable:
    """Only keys are quoted, since a value may repeat a secret of the request."""
    members = document if isinstance(document, dict) else {}
    is_complaint = any(re.search("error|message|note", key.lower()) and own for key, own in members.items())
    is_counted = any(key.lower().endswith("count") and own == "0" for key, own in members.items())
    if not is_complaint and (is_counted or _has_an_empty_part(document)):
        return NoRows("its JSON holds no rows")
    keys = f"; its keys are {listed(list(members))}" if members else ""
    return NoTable(f"it is JSON without a table of dates and values{keys}")


def _has_an_empty_part(node: Any, depth: int = 0) -> bool:
    parts = list(node.values()) if isinstance(node, dict) else node
    if not isinstance(parts, list) or depth > 6:
        return False
    return not parts or any(_has_an_empty_part(part, depth + 1) for part in parts[:50])


def _lines(path: Path, encoding: str | None) -> Iterator[tuple[int, Any]]:
    with _opened(path, encoding) as handle:
        for number, line in enumerate(iter(lambda: handle.readline(2**23), ""), 1):
            if text := line.strip(" \t\n\x1a"):
                yield number, _DECODER.decode(text)


def _has_a_record_a_line(path: Path, encoding: str | None) -> bool:
    try:
        first = [record for _, record in islice(_lines(path, encoding), 2)]
    except ValueError:
        return False
    return bool(first) and not tables_within(first[0]) and len(tables_within(first)) == 1


def _of_lines(name: str, path: Path, encoding: str | None) -> Grid:
    def records() -> Iterator[tuple[int, Any]]:
        for number, record in _lines(path, encoding):
            if not isinstance(record, list | dict):
                raise UnreadableFile(f"line {number} is no JSON record")
            yield number, flattened(record) if isinstance(record, dict) else record

    # A key may first appear on any line, as when an asset is listed late.
    columns: dict[str, Any] = {}
    for _, record in records():
        columns |= record if isinstance(record, dict) else {}
        check_width(len(columns))

    def rows() -> Iterator[tuple[int, list[Any]]]:
        try:
            for number, record in records():
                yield number, list(map(record.get, columns)) if isinstance(record, dict) else record
        except ValueError as error:
            raise _damaged(error) from None

    return _grid(name, list(columns), rows, "JSON Lines", None)


def _of_table(name: str, table: Found) -> Grid:
    return _grid(name, table.columns, lambda: enumerate(table.rows, 1), "JSON, with records for lines", table.asset)


def _grid(name: str, columns: list[str], rows: Rows, note: str, asset: str | None) -> Grid:
    header = [columns] if columns else []
    n_rows = min(HEAD_ROWS, max(30, rows_at_once(100 * len(columns))))
    head = [*header, *([_text(cell) or "" for cell in row] for _, row in islice(rows(), n_rows))]
    check_width(max(map(len, head)))

    def batches(first_row: int, width: int) -> Iterator[pl.DataFrame]:
        remaining = islice(rows(), max(0, first_row - len(header)), None)
        while part := list(islice(remaining, rows_at_once(4 * width))):
            cells = {str(k): [_text(row[k]) if k < len(row) else None for _, row in part] for k in range(width)}
            yield pl.DataFrame(cells, dict.fromkeys(cells, pl.String)).with_columns(
                line=pl.Series([number for number, _ in part], dtype=pl.UInt32),
                overflows=pl.Series([len(row) > width for _, row in part]),
            )

    return Grid(name, head, batches, [note], ",", asset=asset)


def _text(cell: Any) -> str | None:
    return None if cell is None else str(cell).strip() or None
