"""Loading the inbox into the raw layer. A file is loaded whole or not at all, and only once."""

import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from covmodels.fingerprint import fingerprint
from covmodels.progress import progress
from flows.feeds.expectations import Validation
from flows.feeds.staging import Staging
from flows.reading.grids.unpack import check_size, digest, is_clutter
from flows.reading.reader import Reading
from flows.store import files, raw
from flows.store.database import Database
from flows.store.ticks import BULK_FEEDS, delete_file, file_key, open_ticks, stored_keys
from flows.store.versions import retire_earlier_versions, thin_rolling_versions
from flows.workspace import clock
from flows.workspace.errors import UnreadableFile
from flows.workspace.paths import FEEDS, FeedName, Workspace
from flows.workspace.settings import FileFormat, Settings

_YAHOO_FORMATS = {"rates": FileFormat(unit="percent"), "intraday": FileFormat(bar_stamp="start")}


@dataclass(frozen=True)
class Delivery:
    feed: FeedName
    path: Path
    name: str
    chosen: FileFormat

    @property
    def format_hash(self) -> str:
        return fingerprint(self.chosen.model_dump(exclude_defaults=True))

    def stamp(self) -> dict[str, Any]:
        status = self.path.stat()
        return {"size": status.st_size, "modified_at": clock.from_timestamp(status.st_mtime)}


@dataclass
class Load:
    batch: int
    files: list[dict[str, Any]] = field(default_factory=list)
    validation: Validation = field(default_factory=Validation)


def load_inbox(db: Database, workspace: Workspace, settings: Settings) -> Load:
    return load_deliveries(db, workspace, list(deliveries_in(workspace, settings)), Validation())


def load_deliveries(db: Database, workspace: Workspace, deliveries: list[Delivery], validation: Validation) -> Load:
    load = Load(files.next_batch(db), validation=validation)
    with ExitStack() as stack, db.transaction():
        has_bulk = any(delivery.feed in BULK_FEEDS for delivery in deliveries)
        ticks = stack.enter_context(open_ticks(workspace)) if has_bulk else None
        changed = _changed(db, ticks, deliveries)
        renewed = {delivery.name for delivery, _ in changed}
        _add_unread_bars(db, [own for own in deliveries if own.name not in renewed])
        files.drop_vanished_failures(db, [delivery.name for delivery in deliveries])
        staging = Staging(db, ticks, load.validation)
        first_id = files.next_file_id(db)
        with progress("Loading files", len(changed)) as advance:
            for file_id, (delivery, content_hash) in enumerate(changed, first_id):
                load.files.append(_load(delivery, content_hash, file_id, staging) | {"batch": load.batch})
                advance()
        staging.flush()
        for record in load.files:
            record |= staging.tally(record["file_id"])
        files.add_files(db, load.files)
        retire_earlier_versions(db, load.batch)
        thin_rolling_versions(db, load.batch)
    return load


def misplaced_in(inbox: Path) -> list[str]:
    """The files and folders that are in no feed's folder, and so are never read."""
    others = [path for path in inbox.glob("*") if path.name not in FEEDS and not is_clutter(path.name)]
    return sorted(path.name.encode(errors="replace").decode() for path in others)


def deliveries_in(workspace: Workspace, settings: Settings) -> Iterator[Delivery]:
    for feed in FEEDS:
        for folder in (workspace.downloads / feed, workspace.inbox / feed):
            for path in sorted(folder.rglob("*")):
                if path.is_file() and not is_clutter(path.relative_to(folder).as_posix()):
                    name = path.relative_to(workspace.root).as_posix().encode(errors="replace").decode()
                    chosen = settings.feed(feed).format_of(unicodedata.normalize("NFC", path.name))
                    if path.parent.parent == workspace.downloads / feed / "yahoo":
                        # The settings describe the user's files. These are covcast's own.
                        chosen = _YAHOO_FORMATS.get(feed, FileFormat())
                    yield Delivery(feed, path, name, chosen)


def _changed(db: Database, ticks: Database | None, deliveries: list[Delivery]) -> list[tuple[Delivery, str]]:
    """The files to read, each with the hash of its content."""
    loaded, stored = files.loaded_files(db), stored_keys(ticks) if ticks else set()
    changed = []
    for delivery in deliveries:
        before, stamp = loaded.get(delivery.name), delivery.stamp()
        has_lost_its_rows = before and delivery.feed in BULK_FEEDS and file_key(before) not in stored
        if not before or has_lost_its_rows or before["format_hash"] != delivery.format_hash:
            changed.append((delivery, _content_hash(delivery.path)))
        elif all(before[key] == value for key, value in stamp.items()):
            continue
        elif (content_hash := _content_hash(delivery.path)) != before["content_hash"]:
            changed.append((delivery, content_hash))
        else:
            files.set_modified_at(db, before["file_id"], stamp["modified_at"])
    return changed


def _add_unread_bars(db: Database, unchanged: list[Delivery]) -> None:
    """Under the file's old id, so that neither its prices nor its precedence change."""
    unread, loaded = raw.take_files_with_unread_bars(db), files.loaded_files(db)
    for delivery in unchanged:
        if (file_id := loaded[delivery.name]["file_id"]) in unread:
            with suppress(UnreadableFile):
                for frame in Reading(delivery.path, delivery.feed, delivery.chosen).batches():
                    raw.add_bars(db, frame.filter(pl.col("reason").is_null()).with_columns(file_id=file_id))


def _content_hash(path: Path) -> str:
    try:
        check_size(path)
        return digest(path)
    except (OSError, UnreadableFile):
        return ""


def _load(delivery: Delivery, content_hash: str, file_id: int, staging: Staging) -> dict[str, Any]:
    stamp, reading = delivery.stamp(), Reading(delivery.path, delivery.feed, delivery.chosen)
    record: dict[str, Any] = {
        "file_id": file_id,
        "feed": delivery.feed,
        "path": delivery.name,
        "content_hash": content_hash,
        "format_hash": delivery.format_hash,
        "loaded_at": clock.now(),
        "in_use": True,
        **stamp,
    }
    ticks = staging.ticks if delivery.feed in BULK_FEEDS else None
    key = file_key(record)
    if ticks:
        # A run that was killed may have left some of this file's rows.
        delete_file(ticks, key)
    try:
        for frame in reading.batches():
            staging.add(delivery.feed, file_id, key, frame)
        if not delivery.path.exists() or delivery.stamp() != stamp:
            raise UnreadableFile("it was still being written")
    except UnreadableFile as error:
        staging.set_aside(delivery.feed, file_id, key, f"the file is set aside: {error}")
        return record | {"status": "set_aside", "message": str(error)}
    if ticks:
        staging.finish_bulk_file(key, delivery.name)
    return record | {"status": "loaded", "message": "; ".join(reading.notes)}
