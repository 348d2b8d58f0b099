"""The one reader. The loader and `covcast inspect` both use it, so what one shows the other stores."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from flows.reading.cells import vocabulary as words
from flows.reading.grids.grid import WARNING
from flows.reading.grids.table import Table, tables_in
from flows.reading.rows.records import read_covariances, read_options
from flows.reading.rows.series import read_series
from flows.reading.rows.ticks import read_ticks
from flows.workspace.errors import UnreadableFile
from flows.workspace.paths import FeedName
from flows.workspace.settings import FileFormat

SERIES_FEEDS = ("daily", "returns", "rates", "fx")
_MOST_NOTES = 20
_RECORD_READERS = {"intraday": read_ticks, "realised": read_covariances, "options": read_options}


@dataclass
class Reading:
    path: Path
    feed: FeedName
    chosen: FileFormat
    notes: list[str] = field(default_factory=list)
    """How the file was read. Complete once the batches are."""

    def batches(self) -> Iterator[pl.DataFrame]:
        """It may raise UnreadableFile after some batches, and then none of them counts."""
        n_rows = n_unreadable = 0
        example = ""
        try:
            for frame in self._frames():
                unreadable = frame.drop_nulls("reason")
                n_rows, n_unreadable = n_rows + frame.height, n_unreadable + unreadable.height
                if unreadable.height and not example:
                    example = f"line {unreadable['line'][0]}: {unreadable['reason'][0]}"
                if frame.height:
                    yield frame
        except UnreadableFile as error:
            if re.search(r"\bset (`|\w+ =)", str(error)):
                raise UnreadableFile(f"{error} under [feeds.{self.feed}] in covcast.toml") from None
            raise
        except (OSError, pl.exceptions.PolarsError) as error:
            raise UnreadableFile(f"it cannot be read ({str(error).splitlines()[0]})") from error
        if not n_rows:
            raise UnreadableFile("it has no rows with a date and a value")
        if n_unreadable > n_rows / 2:
            raise UnreadableFile(f"most of its rows cannot be read, such as {example}")

    def _frames(self) -> Iterator[pl.DataFrame]:
        with tempfile.TemporaryDirectory(prefix="covcast-") as scratch:
            for index, table in enumerate(tables_in(self.path, self.chosen, Path(scratch))):
                if index and table.grid.is_one_of_several_sheets and not _is_of_one_asset(table):
                    self.notes.append(f"{WARNING}sheet {table.grid.name} is not read; choose one with `sheet`")
                    continue
                if self.feed in SERIES_FEEDS:
                    yield from read_series(table, self.feed, self.chosen)
                else:
                    yield from _RECORD_READERS[self.feed](table, self.chosen)
                self._keep_notes(table.grid.notes)

    def _keep_notes(self, notes: list[str]) -> None:
        """An archive may hold thousands of files. Warnings come last, and other notes never crowd them out."""
        notes = list(dict.fromkeys([*self.notes, *notes]))
        warnings = [note for note in notes if note.startswith(WARNING)]
        self.notes = [note for note in notes if note not in warnings][:_MOST_NOTES] + warnings[:_MOST_NOTES]


def _is_of_one_asset(table: Table) -> bool:
    """A second wide sheet may hold volumes under the same names, so only sheets of one asset each are all read."""
    return words.find(table.columns, (*words.PRICE, *words.RETURN)) is not None
