"""The one reader. The loader and `covcast inspect` both use it, so what one shows the other stores."""

import json
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import polars as pl

from flows.reading.cells import vocabulary as words
from flows.reading.cells.field_names import PRICE_ROLES, may_be_ticker, role_of
from flows.reading.grids.grid import WARNING, NoRows
from flows.reading.grids.table import Table, grids_in, tables_in
from flows.reading.rows.clashes import Clashes
from flows.reading.rows.labels import read_labels
from flows.reading.rows.positions import read_positions
from flows.reading.rows.records import read_covariances, read_options
from flows.reading.rows.series import read_series
from flows.reading.rows.ticks import read_ticks
from flows.workspace.errors import UnreadableFile
from flows.workspace.paths import FeedName
from flows.workspace.settings import FileFormat

SERIES_FEEDS = ("daily", "returns", "rates", "fx")
_MOST_NOTES = 20
_MOST_UNREADABLE = 2_000_000
_NAMES_A_SETTING = re.compile(r"\bset (`|\w+ =)")
_RECORD_READERS = {
    "intraday": read_ticks,
    "realised": read_covariances,
    "options": read_options,
    "positions": read_positions,
}


@dataclass
class Reading:
    path: Path
    feed: FeedName
    chosen: FileFormat
    notes: list[str] = field(default_factory=list)
    """How the file was read. Complete once the batches are."""

    @property
    def own_section(self) -> str:
        """Of covcast.toml."""
        return f"[feeds.{self.feed}.files.{json.dumps(self.path.name, ensure_ascii=False)}]"

    def batches(self) -> Iterator[pl.DataFrame]:
        """It may raise UnreadableFile after some batches, and then none of them counts."""
        n_rows = n_unreadable = 0
        example = ""
        try:
            for frame in self._labels() if self.feed == "assets" else self._frames():
                unreadable = frame.drop_nulls("reason")
                n_rows, n_unreadable = n_rows + frame.height, n_unreadable + unreadable.height
                if unreadable.height and not example:
                    example = f"line {unreadable['line'][0]}: {unreadable['reason'][0]}"
                if n_unreadable > max(_MOST_UNREADABLE, n_rows / 2):
                    break
                if frame.height:
                    yield frame
        except UnreadableFile as error:
            if _NAMES_A_SETTING.search(str(error)):
                places = f"under [feeds.{self.feed}] in covcast.toml, or under {self.own_section} for this file alone"
                raise UnreadableFile(f"{error} {places}") from None
            raise
        except MemoryError:
            raise UnreadableFile("it needs more memory than there is; split it, or save it as CSV") from None
        except (OSError, pl.exceptions.PolarsError) as error:
            raise UnreadableFile(f"it cannot be read ({str(error).splitlines()[0]})") from error
        if not n_rows:
            raise NoRows("it has no rows with a date and a value")
        if n_unreadable > n_rows / 2:
            raise UnreadableFile(f"most of its rows cannot be read, such as {example}")

    def _labels(self) -> Iterator[pl.DataFrame]:
        with tempfile.TemporaryDirectory(prefix="covcast-") as scratch:
            for _, grids, _ in grids_in(self.path, self.chosen, Path(scratch)):
                for grid in islice(grids, 1):
                    yield from read_labels(grid)
                    self._keep_notes(grid.notes)

    def _frames(self) -> Iterator[pl.DataFrame]:
        are_prices = self.feed in ("daily", "fx")
        between_tables, names = Clashes(are_prices), list[str]()
        with tempfile.TemporaryDirectory(prefix="covcast-") as scratch:
            for index, table in enumerate(tables_in(self.path, self.chosen, Path(scratch))):
                if (
                    index
                    and table.grid.is_one_of_several_sheets
                    and not (self.feed == "positions" or _is_of_one_asset(table))
                ):
                    self.notes.append(f"{WARNING}sheet {table.grid.name} is not read; choose one with `sheet`")
                    continue
                if self.feed in SERIES_FEEDS:
                    yield from read_series(table, self.feed, self.chosen, clashes := Clashes(are_prices))
                    between_tables.add_part(clashes, len(names))
                    names.append(table.grid.name)
                else:
                    yield from _RECORD_READERS[self.feed](table, self.chosen)
                self._keep_notes(list(map(self._with_its_place, table.grid.notes)))
        if len(names) > 1 and (warning := between_tables.check_parts(names)):
            self._keep_notes([WARNING + warning])

    def _with_its_place(self, note: str) -> str:
        names_a_setting = note.startswith(WARNING) and _NAMES_A_SETTING.search(note)
        return f"{note} under {self.own_section} in covcast.toml" if names_a_setting else note

    def _keep_notes(self, notes: list[str]) -> None:
        """An archive may hold thousands of files. Warnings come last, and other notes never crowd them out."""
        notes = list(dict.fromkeys([*self.notes, *notes]))
        warnings = [note for note in notes if note.startswith(WARNING)]
        self.notes = [note for note in notes if note not in warnings][:_MOST_NOTES] + warnings[:_MOST_NOTES]


def _is_of_one_asset(table: Table) -> bool:
    """A second wide sheet may hold volumes under the same names, so only sheets of one asset each are all read."""
    has_a_price = any(role_of(name) in PRICE_ROLES and not may_be_ticker(name) for name in table.columns)
    return has_a_price or words.find(table.columns, (*words.PRICE, *words.RETURN)) is not None
