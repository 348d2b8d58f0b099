"""What `covcast inspect` shows of a file. It holds only a part of the rows at a time, so any size can be inspected."""

import unicodedata
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from covmodels.wording import counted, listed
from flows.feeds.expectations import with_reasons_at_once
from flows.feeds.loader import Delivery, deliveries_in
from flows.reading.grids.grid import WARNING
from flows.reading.grids.spill import ROWS_AT_ONCE, Spill
from flows.reading.reader import SERIES_FEEDS, Reading
from flows.reading.rows.layout import ONE_ASSET
from flows.workspace.errors import UnreadableFile, UsageError
from flows.workspace.paths import FEEDS, FeedName, Workspace
from flows.workspace.settings import Settings
from flows.workspace.settings_file import read_settings

OVERRULED = "a later line of the file has another value for this date"
_VALUE_NAMES = {"daily": "price", "returns": "return", "rates": "rate", "fx": "rate"}
_SHOWN, _MOST_NAMES = 10, 1_000_000


@dataclass
class Losses:
    """The rows that would be quarantined: how many, and the first few for each reason."""

    count: int = 0
    examples: pl.DataFrame | None = None

    def add(self, rows: pl.DataFrame) -> None:
        if rows.height:
            self.count += rows.height
            rows = rows.select(pl.col("line").cast(pl.Int64), "reason").bottom_k(1000, by="line")
            rows = pl.concat([rows] if self.examples is None else [self.examples, rows]).sort("line", "reason")
            kind = pl.col("reason").str.replace_all(r"'.*'|\(.*\)|[-\d.]+", "")
            self.examples = rows.filter(pl.int_range(pl.len()).over(kind) < _SHOWN).head(5 * _SHOWN)

    def lines(self) -> list[str]:
        shown = [] if self.examples is None else self.examples.rows()
        total = [f"{self.count:,} values would be quarantined in all."] if self.count > len(shown) else []
        return [*(f"Quarantined, line {line}: {reason}" for line, reason in shown), *total]


@dataclass
class Inspection:
    delivery: Delivery
    workspace: Workspace | None
    settings: Settings
    description: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    losses: Losses = field(default_factory=Losses)
    names: set[str] = field(default_factory=set)
    n_delivered: int = 0
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The first and the last few."""

    @property
    def troubles(self) -> list[str]:
        return self.warnings + self.losses.lines()


def inspect_file(
    file: Path, feed: FeedName | None, folder: Path, show: Callable[[pl.DataFrame], None] | None = None
) -> Inspection:
    """With the settings of the workspace in `folder`, or of the one that holds the file, if there is one.

    `show` is given all the rows, in order and in parts.
    """
    found = _located(file, feed, folder)
    path, feed = found.delivery.path, found.delivery.feed
    reading, n_rows = Reading(path, feed, found.delivery.chosen), 0
    with closing(Spill()) as spill:
        try:
            filled = _read(reading, spill, found)
        except UnreadableFile as error:
            raise UnreadableFile(f"{path.name} cannot be read as {feed} data: {error}.") from None
        for rows in _in_order(spill, feed, found.losses):
            rows = rows.select(name for name in rows.columns if name in filled or not filled)
            n_rows, ends = n_rows + rows.height, pl.concat([found.rows, rows] if n_rows else [rows])
            found.rows = ends if ends.height <= _SHOWN else pl.concat([ends.head(5), ends.tail(5)], rechunk=True)
            if show:
                show(rows)
    found.warnings = [note for note in reading.notes if note.startswith(WARNING)]
    notes = [note for note in reading.notes if note not in found.warnings]
    if len(found.names) == 1 and not found.delivery.chosen.asset and any(ONE_ASSET in note for note in notes):
        notes.append(f"for another name or column, set `asset` or `column` under {reading.own_section}")
    if n_rows and feed != "assets":
        when, names = found.rows[:, 0], sorted(found.names)
        notes.append(
            f"{counted(n_rows, 'row')} from {when[0]} to {when[-1]}; {len(names):,} series: {listed(names, 10)}"
        )
    found.description = [f"{path.name}, read as {feed} data:", *(f"  {note}" for note in notes)]
    return found


def _located(file: Path, feed: FeedName | None, folder: Path) -> Inspection:
    path = file if file.exists() else folder / file
    if not path.is_file():
        raise UsageError(f"There is no file {file}.")
    parents = path.absolute().parents
    root = next((place for place in (folder, *parents) if (place / "covcast.toml").is_file()), None)
    workspace = Workspace.at(root) if root else None
    settings = read_settings(workspace.settings_file) if workspace else Settings()
    for delivery in deliveries_in(workspace, settings) if workspace else ():
        if feed in (None, delivery.feed) and delivery.path.name == path.name and delivery.path.samefile(path):
            return Inspection(delivery, workspace, settings)
    feed = feed or next(
        (name for name in FEEDS for parent in parents if (parent.parent.name, parent.name) == ("inbox", name)), "daily"
    )
    chosen = settings.feed(feed).format_of(unicodedata.normalize("NFC", path.name))
    name = f"inbox/{feed}/{path.name}".encode(errors="replace").decode()
    return Inspection(Delivery(feed, path, name, chosen), workspace, settings)


def _read(reading: Reading, spill: Spill, found: Inspection) -> set[str]:
    """Returns the columns that hold anything."""
    feed, filled = reading.feed, set[str]()
    for rows in reading.batches():
        found.n_delivered += rows.height
        rows = rows if feed == "intraday" else with_reasons_at_once(feed, rows)
        found.losses.add(rows.drop_nulls("reason"))
        rows = _tidied(feed, rows.filter(pl.col("reason").is_null()))
        if feed in SERIES_FEEDS:
            rows = _winners(rows, found.losses)
        filled |= {column.name for column in rows if column.count()}
        found.names.update(rows[:, 1].drop_nulls().unique())
        if len(found.names) > _MOST_NAMES:
            raise UnreadableFile(f"it names more than the limit of {_MOST_NAMES:,} series")
        when = pl.lit(date.min) if feed == "assets" else pl.col(rows.columns[0])
        spill.add(rows.with_columns(group=when.dt.epoch("s") // 60 if feed == "intraday" else when.dt.epoch("d")))
    return filled - {"line"}


def _tidied(feed: FeedName, rows: pl.DataFrame) -> pl.DataFrame:
    if feed in SERIES_FEEDS:
        # Returns are shown as simple decimals; rounding hides the trip through logarithms.
        value = (pl.col("value").exp() - 1).round(14) if feed == "returns" else pl.col("value")
        return rows.select("date", "asset", value.cast(pl.Float64).alias(_VALUE_NAMES[feed]), "line")
    if feed == "intraday":
        rows = rows.select(pl.col("time").cast(pl.Datetime("us", "UTC")).alias("timestamp"), pl.exclude("time", "kind"))
    return rows.drop("line", "reason", *["date"] * (feed == "assets"))


def _winners(rows: pl.DataFrame, losses: Losses) -> pl.DataFrame:
    """One row for each date and asset, as a run would choose it."""
    if (rows["asset"].hash(1) ^ rows["date"].hash(2)).n_unique() == rows.height:
        return rows
    name = rows.columns[2]
    rows = rows.sort("line", name)
    losers = rows.filter(pl.col(name) != pl.col(name).last().over("date", "asset"))
    losses.add(losers.with_columns(reason=pl.format("{} ({} on {})", pl.lit(OVERRULED), "asset", "date")))
    return rows.unique(["date", "asset"], keep="last")


def _in_order(spill: Spill, feed: FeedName, losses: Losses) -> Iterator[pl.DataFrame]:
    def settled(pieces: list[pl.DataFrame]) -> pl.DataFrame:
        rows = pl.concat(pieces, how="vertical_relaxed")
        rows = _winners(rows, losses) if feed in SERIES_FEEDS else rows
        return rows.sort(rows.columns[:2] if feed in SERIES_FEEDS else rows.columns)

    for pieces in spill.runs():
        waiting: list[pl.DataFrame] = []
        for piece in pieces:
            if sum(map(len, waiting)) > 2 * ROWS_AT_ONCE:
                # So many rows for one date or minute are repeats, or else are sorted in parts.
                waiting = [settled(waiting)]
                if feed not in SERIES_FEEDS:
                    yield waiting.pop()
            waiting.append(piece)
        yield settled(waiting)
