"""The last published file but one, kept so that a run copies only the blocks that have changed since.

DuckDB's file is three headers and then blocks, each of which begins with a checksum of itself. So a block's first page
says whether it has changed. That checksum is weak, so the blocks that changed on the last few runs, which hold the
small tables that every run rewrites, are compared whole.
"""

import fcntl
import json
import os
import signal
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from flows.workspace.paths import Workspace

_HEADERS, _BLOCK, _PAGE = 3 * 4096, 256 * 1024, 4096
_RUNS_REMEMBERED = 3
SMALLEST = 32 * 2**20
"""A smaller store is simply copied."""


class Spare:
    def __init__(self, workspace: Workspace) -> None:
        self._store, self._path = workspace.store, workspace.private / "spare"
        self._notes = workspace.private / "spare.json"
        self._changed: list[list[int]] = []

    def catch_up(self, draft: Path) -> bool:
        """Makes `draft` the published file's equal, unless there is no spare or somebody still has it open."""
        notes = {}
        with suppress(OSError, ValueError):
            notes = json.loads(self._notes.read_text())
        self._notes.unlink(missing_ok=True)
        if notes.get("published") != _identity(self._store) or not _is_ours_alone(self._path):
            self._path.unlink(missing_ok=True)
            return False
        self._path.replace(draft)
        draft.chmod(0o644)
        lively = {number for run in notes["changed"] for number in run} if notes["changed"] else None
        with self._store.open("rb", buffering=0) as source, draft.open("r+b") as target:
            self._changed = [_copy_changes(source, target, lively), *notes["changed"]][:_RUNS_REMEMBERED]
        return True

    def keep_published(self) -> None:
        """Just before it is replaced. Where files cannot have two names, there is no spare."""
        self._path.unlink(missing_ok=True)
        with suppress(OSError):
            if self._store.stat().st_size >= SMALLEST:
                self._path.hardlink_to(self._store.resolve())

    def note_published(self) -> None:
        with suppress(OSError):
            if self._path.exists():
                self._notes.write_text(json.dumps({"published": _identity(self._store), "changed": self._changed}))
        self._changed = []


def _identity(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_ino, status.st_size, status.st_mtime_ns]


def _is_ours_alone(path: Path) -> bool:
    """Linux grants a write lease only if no other descriptor is open: not a client's, and not a backup's."""
    try:
        with path.open("rb") as handle:
            # The default signal, sent if somebody opens the file meanwhile, would end this process.
            fcntl.fcntl(handle, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(handle, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            return os.fstat(handle.fileno()).st_nlink == 1
    except (OSError, AttributeError):
        return False


def _copy_changes(source: BinaryIO, target: BinaryIO, lively: set[int] | None) -> list[int]:
    """Returns the blocks that differed. Without `lively`, all are compared whole."""
    new, old, changed = source.fileno(), target.fileno(), []
    size = os.fstat(new).st_size
    for number, offset in enumerate(range(_HEADERS, size, _BLOCK)):
        length = _BLOCK if lively is None or number in lively else _PAGE
        if os.pread(new, length, offset) != os.pread(old, length, offset):
            changed.append(number)
    for offset, length in [(0, _HEADERS), *((_HEADERS + number * _BLOCK, _BLOCK) for number in changed)]:
        target.seek(offset)
        target.write(os.pread(new, length, offset))
    target.truncate(size)
    return changed
