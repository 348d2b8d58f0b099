"""A file as rows of cells, before anything is known of their meaning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from flows.reading.grids.unpack import MOST_COLUMNS
from flows.workspace.errors import UnreadableFile

HEAD_ROWS = 300
BATCH_CELLS = 3_000_000
WARNING = "WARNING: "
"""A note that begins so also raises an alert."""


class NoTable(UnreadableFile):
    pass


class NoRows(NoTable):
    def __init__(self, detail: str = "") -> None:
        super().__init__(f"it is empty: {detail}" if detail else "it is empty")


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
    asset: str | None = None
    """The name that the file gives outside its table."""

    def note(self, text: str) -> None:
        """Something to tell the user about the reading."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        self.note(WARNING + text)


def check_width(n_columns: int) -> None:
    if n_columns > MOST_COLUMNS:
        raise UnreadableFile(f"it has more than the limit of {MOST_COLUMNS:,} columns; save it with one row a value")


def head_of(frame: pl.DataFrame) -> list[list[str]]:
    return [["" if cell is None else str(cell) for cell in row] for row in frame.head(HEAD_ROWS).rows()]


def rows_at_once(width: int) -> int:
    return max(1, BATCH_CELLS // max(1, width))
