"""The writer's private copy of the store. Readers hold the published file, and never block it or see it half done."""

import shutil
import time
from contextlib import suppress

import duckdb

from covmodels.progress import say
from flows.store.database import Database
from flows.store.migrations import checked_format, migrate, newest_format
from flows.store.published import explaining_failure, open_published
from flows.store.spare import Spare
from flows.workspace.errors import CovcastError
from flows.workspace.files import move_into_place
from flows.workspace.paths import Workspace

_SECONDS_BETWEEN_SAVES = 60
_ROOM_TO_WRITE = 20 * 10**6


class Draft:
    """Only the holder of the writer's lock may make one."""

    db: Database

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._folder = workspace, workspace.private / "draft"
        self._path = self._folder / "covcast.duckdb"
        self._spare, self._is_compacted = Spare(workspace), False

    def __enter__(self) -> "Draft":
        try:
            self._open()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(duckdb.Error, AttributeError):
            self.db.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def publish(self) -> None:
        in_use = set(self.db.column("select working_file from result.forecast_sets where matured_on is null"))
        self.db.run("checkpoint covcast")
        self.db.close()
        self._path.chmod(0o444)
        # Only a client that opened the published file for writing leaves a log, and it would not fit the new file.
        self._workspace.store.with_suffix(".duckdb.wal").unlink(missing_ok=True)
        # After compacting, the old file is the very space that was to be freed.
        if not self._is_compacted:
            self._spare.keep_published()
        move_into_place(self._path, self._workspace.store)
        self._spare.note_published()
        for path in self._workspace.working.glob("*"):
            if path.name not in in_use:
                path.unlink()

    def save_if_due(self) -> None:
        """Publish now and then during long work, so that a killed run can be resumed."""
        if time.monotonic() > self._save_after:
            self.publish()
            self._open()

    def compact(self) -> None:
        """DuckDB reuses the space of deleted rows but does not return it, so all is copied to a new file."""
        smaller = self._folder / "compact.duckdb"
        self.db.attach(smaller, "smaller")
        self.db.run("copy from database covcast to smaller; checkpoint smaller; detach smaller; checkpoint covcast")
        self.db.close()
        smaller.replace(self._path)
        self._is_compacted = True
        self._connect()

    def _open(self) -> None:
        began, is_new = time.monotonic(), not self._workspace.store.exists()
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir(parents=True)
        if not is_new and not self._spare.catch_up(self._path):
            self._copy()
        self._connect()
        migrate(self.db, is_new=is_new)
        self._save_after = time.monotonic() + max(_SECONDS_BETWEEN_SAVES, 50 * (time.monotonic() - began))

    def _copy(self) -> None:
        """A store is brought up to date on this copy, so that a kill leaves the published one as it was."""
        size, free = self._workspace.store.stat().st_size, shutil.disk_usage(self._folder).free
        space = f"needs {(size + _ROOM_TO_WRITE) / 1e6:,.0f} MB of free space, and there is {free / 1e6:,.0f} MB"
        if free < size:
            raise CovcastError(f"Working on a copy of the store {space}. The published store is whole.")
        with open_published(self._workspace) as db:
            if (found := checked_format(db)) < newest_format():
                say(f"Upgrading the store from format {found} to {newest_format()}, on a copy. That {space}.")
        shutil.copyfile(self._workspace.store, self._path)

    def _connect(self) -> None:
        with explaining_failure("covcast.duckdb"):
            if hasattr(self, "db"):
                self.db.open(self._path)
            else:
                self.db = Database(self._path)
