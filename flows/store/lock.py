"""One writer at a time. The operating system frees the lock when its holder dies."""

import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager

from flows.workspace import clock
from flows.workspace.errors import CovcastError
from flows.workspace.paths import Workspace


@contextmanager
def writer_lock(workspace: Workspace, command: str, wait: float) -> Iterator[None]:
    workspace.private.mkdir(exist_ok=True)
    path, deadline = workspace.private / "lock", time.monotonic() + wait
    with path.open("a+") as handle:
        while True:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise CovcastError(
                        f"Another writer is at work in this workspace: {path.read_text() or 'it has just begun'}. "
                        'Try again when it has finished, or set compute.lock_wait = "10m" to queue.'
                    ) from None
                time.sleep(0.2)
        handle.truncate(0)
        handle.write(
            f"covcast {command}, process {os.getpid()} on {socket.gethostname()}, since {clock.now():%F %T} UTC"
        )
        handle.flush()
        yield
