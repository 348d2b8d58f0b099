"""What `covcast inspect` shows of a file."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from covmodels.wording import counted, listed
from flows.feeds.expectations import with_reasons_at_once
from flows.reading.grids.grid import WARNING
from flows.reading.reader import SERIES_FEEDS, Reading
from flows.workspace.errors import UnreadableFile, UsageError
from flows.workspace.paths import FEEDS, FeedName, Workspace
from flows.workspace.settings import Settings
from flows.workspace.settings_file import read_settings

_VALUE_NAMES = {"daily": "price", "returns": "return", "rates": "rate", "fx": "rate"}


@dataclass(frozen=True)
class Inspection:
    description: list[str]
    troubles: list[str]
    rows: pl.DataFrame


def inspect_file(file: Path, feed: FeedName | None, folder: Path) -> Inspection:
    """With the settings of the workspace in `folder`, or of the one that holds the file, if there is one."""
    path = file if file.exists() else folder / file
    if not path.is_file():
        raise UsageError(f"There is no file {file}.")
    parents = path.absolute().parents
    feed = feed or next(
        (name for name in FEEDS for parent in parents if (parent.parent.name, parent.name) == ("inbox", name)), "daily"
    )
    root = next((place for place in (folder, *parents) if (place / "covcast.toml").is_file()), None)
    settings = read_settings(Workspace.at(root).settings_file) if root else Settings()
    reading = Reading(path, feed, settings.feed(feed).format_of(path.name))
    try:
        rows = pl.concat(reading.batches(), how="vertical_relaxed")
    except UnreadableFile as error:
        raise UnreadableFile(f"{path.name} cannot be read as {feed} data: {error}.") from None
    rows = rows if feed == "intraday" else with_reasons_at_once(feed, rows)
    rejected, kept = rows.drop_nulls("reason").sort("line"), _tidied(feed, rows.filter(pl.col("reason").is_null()))
    troubles = [
        f"Quarantined, line {line}: {reason}" for line, reason in rejected.select("line", "reason").head(10).rows()
    ]
    if rejected.height > len(troubles):
        troubles.append(f"{rejected.height:,} values would be quarantined in all.")
    warnings = [note for note in reading.notes if note.startswith(WARNING)]
    description = [f"{path.name}, read as {feed} data:"]
    description += [f"  {note}" for note in reading.notes if note not in warnings]
    if kept.height:
        when, names = kept[:, 0], kept[:, 1].unique().sort().to_list()
        description.append(
            f"  {counted(kept.height, 'row')} from {when[0]} to {when[-1]}; {len(names):,} series: {listed(names, 10)}"
        )
    return Inspection(description, warnings + troubles, kept)


def _tidied(feed: FeedName, rows: pl.DataFrame) -> pl.DataFrame:
    if feed in SERIES_FEEDS:
        rows = rows.sort("line", "value").unique(["date", "asset"], keep="last")
        # Returns are shown as simple decimals; rounding hides the trip through logarithms.
        value = (pl.col("value").exp() - 1).round(14) if feed == "returns" else pl.col("value")
        rows = rows.select("date", "asset", value.alias(_VALUE_NAMES[feed]))
    elif feed == "intraday":
        rows = rows.select(pl.col("time").cast(pl.Datetime("us", "UTC")).alias("timestamp"), pl.exclude("time", "kind"))
    rows = rows.drop("line", "reason", strict=False)
    rows = rows.select(column for column in rows if column.count() or not rows.height)
    return rows.sort(rows.columns)
