"""The feed that runs a SQL query. The reply is kept under downloads/, and loaded like any other file."""

from contextlib import closing
from datetime import date
from pathlib import Path

from flows.feeds.download import OVERLAP, FetchFailed, patiently
from flows.reading.grids.unpack import digest
from flows.reading.reader import Reading
from flows.store.database import Database
from flows.store.files import last_date_under
from flows.workspace import clock
from flows.workspace.errors import UnreadableFile
from flows.workspace.files import move_into_place
from flows.workspace.paths import Workspace
from flows.workspace.settings import DatabaseQuery, Settings


def query_database(db: Database, workspace: Workspace, settings: Settings, name: str, source: DatabaseQuery) -> None:
    try:
        from flows.feeds.database_address import address_of
        from flows.feeds.database_file import write_rows
        from flows.feeds.database_query import batches_of, statement_of
    except ModuleNotFoundError as error:
        raise FetchFailed(f"{error.name} is not installed; install covcast with its `databases` extra") from None

    folder, fetching = workspace.downloads / source.feed / name, settings.fetching
    last, today = last_date_under(db, f"downloads/{source.feed}/{name}/{name}"), clock.now().date()
    start = min(last, today) - OVERLAP if last else date.fromisoformat(fetching.start)
    address = address_of(source.url, workspace.root)
    statement = statement_of(source.query, {"start": start, "end": today})
    target, partial = folder / name, folder / ".partial" / name
    partial.parent.mkdir(parents=True, exist_ok=True)

    def save() -> bool:
        with closing(batches_of(address, statement, fetching.timeout)) as batches:
            return write_rows(batches, partial)

    try:
        if patiently(save, fetching):
            _keep(Reading(partial, source.feed, settings.feed(source.feed).format_of(name)), target)
        elif not last or "{start}" not in source.query:
            raise FetchFailed("the query gave no rows")
    except UnreadableFile as error:
        raise FetchFailed(f"the reply cannot be read: {address.without_secrets(str(error))}") from None
    finally:
        partial.unlink(missing_ok=True)


def _keep(reading: Reading, target: Path) -> None:
    """Only a reply that can be read takes the place of the last."""
    for _ in reading.batches():
        pass
    if not target.exists() or digest(target) != digest(reading.path):
        move_into_place(reading.path, target)
    else:
        target.touch()
