"""A library that takes seconds to load does so in a process of its own, while the command gets on with the rest.

A helper is a module with `prepare()` and `work(...)`. If none was started, or it has died, the work is done here.
"""

import gc
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from flows.workspace.processes import end_with_parent, start_module, stop

VALIDATOR, DRAUGHTSMAN = "flows.feeds.validator", "flows.report.vega"
_RUNNING: dict[str, tuple[subprocess.Popen[bytes], Connection]] = {}


@contextmanager
def helping(module: str) -> Iterator[None]:
    ours, theirs = socket.socketpair()
    with theirs:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = start_module(__name__, module, theirs.fileno(), environment={}, pass_fds=[theirs.fileno()], **quiet)
    _RUNNING[module] = process, Connection(ours.detach())
    try:
        yield
    finally:
        dismiss(module)


def dismiss(module: str) -> None:
    if module in _RUNNING:
        process, link = _RUNNING.pop(module)
        link.close()
        stop(process)


def done_by(module: str, *arguments: Any) -> Any:
    if module in _RUNNING:
        with suppress(EOFError, OSError):
            _RUNNING[module][1].send(arguments)
            return _RUNNING[module][1].recv()
        dismiss(module)
    return import_module(module).work(*arguments)


def main() -> None:
    """The helper's own process. An error ends it, and is then raised where the work is done again."""
    end_with_parent()
    module, link = import_module(sys.argv[1]), Connection(int(sys.argv[2]))
    module.prepare()
    gc.freeze()
    while True:
        link.send(module.work(*link.recv()))
