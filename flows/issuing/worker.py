"""The process in which models are fitted. Whatever a model does to it, the job goes on."""

import gc
import resource
import sys
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

from numba.core import event

from covmodels.compiled import keep_homeless_in
from covmodels.engine.fitting import fit_member
from flows.workspace.paths import Workspace
from flows.workspace.processes import end_with_parent

COMPILING, COMPILED, READY = "compiling", "compiled", "ready"
_ADDRESS_SPACE_MARGIN = 2 * 2**30


class _CompilerWatch(event.Listener):
    """Compiling a kernel for the first time is no hang, so it stops the clock."""

    def __init__(self, send: Callable[[str], None]) -> None:
        self._send, self._depth = send, 0

    def on_start(self, happening: event.Event) -> None:
        self._depth += 1
        self._send(COMPILING)

    def on_end(self, happening: event.Event) -> None:
        self._depth -= 1
        self._send(COMPILING if self._depth else COMPILED)


def _serve(descriptor: int, memory_cap: int, folder: str) -> None:
    end_with_parent()
    # The supervisor watches real memory. This stops an allocation that would outrun it.
    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    if hard == resource.RLIM_INFINITY or hard > memory_cap + _ADDRESS_SPACE_MARGIN:
        resource.setrlimit(resource.RLIMIT_DATA, (memory_cap + _ADDRESS_SPACE_MARGIN, hard))
    sys.path.append(folder)
    keep_homeless_in(str(Workspace(Path(folder)).compiled))
    warnings.simplefilter("ignore", RuntimeWarning)
    parent = Connection(descriptor)
    event.register("numba:compile", _CompilerWatch(parent.send))
    # The libraries' objects live as long as the process, so the collector need not visit them.
    gc.freeze()
    try:
        parent.send(READY)
        while True:
            request = parent.recv()
            for member in request.members:
                parent.send(fit_member(member, request))
    except (EOFError, ConnectionError):
        return


def main() -> None:
    _serve(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
