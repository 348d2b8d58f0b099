"""Watching one worker process, and replacing it when a model hangs, crashes or takes too much memory."""

import signal
import socket
import time
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection

import psutil

from covmodels.engine.fitting import Outcome, Request
from flows.issuing.worker import COMPILED, COMPILING, READY
from flows.workspace.errors import CovcastError
from flows.workspace.processes import start_module, stop

# One thread gives the same last digit on any number of cores.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Without these, glibc returns each large temporary array to the system, and faults its pages in again.
_KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**28), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
_SECONDS_TO_START_OR_COMPILE = 600
_STANDARD_ERROR = 2


@dataclass(frozen=True)
class Limits:
    seconds: float
    memory_gb: float
    folder: str
    """Where users' modules may import their neighbours from."""


class _Lost(Exception):
    pass


class Supervisor:
    def __init__(self, limits: Limits) -> None:
        self._limits, self._is_closed = limits, False
        self._start()

    def fit(self, request: Request) -> list[Outcome]:
        outcomes: list[Outcome] = []
        while remaining := request.members[len(outcomes) :]:
            self._wait_until_ready()
            began = time.monotonic()
            try:
                self._link.send(replace(request, members=remaining))
                for _ in remaining:
                    outcomes.append(self._next_outcome())
                    began = time.monotonic()
            except (_Lost, EOFError, OSError) as trouble:
                stop(self._process, grace=0 if isinstance(trouble, _Lost) else 0.5)
                reason = str(trouble) if isinstance(trouble, _Lost) else f"it crashed its process ({self._ending()})"
                outcomes.append(Outcome(request.members[len(outcomes)], "failed", reason, time.monotonic() - began))
                self._start()
        return outcomes

    def close(self) -> None:
        self._is_closed = True
        stop(self._process)

    def _start(self) -> None:
        if self._is_closed:
            raise CovcastError("The run was stopped.")
        ours, theirs = socket.socketpair()
        with theirs:
            arguments = theirs.fileno(), int(self._limits.memory_gb * 2**30), self._limits.folder
            self._process = start_module(
                "flows.issuing.worker",
                *arguments,
                environment=_ONE_THREAD | _KEEP_MEMORY,
                pass_fds=[theirs.fileno()],
                stdout=_STANDARD_ERROR,
            )
        self._link, self._is_ready = Connection(ours.detach()), False

    def _wait_until_ready(self) -> None:
        if self._is_ready and self._process.poll() is not None:
            self._start()
        try:
            self._is_ready = self._is_ready or (
                self._link.poll(_SECONDS_TO_START_OR_COMPILE) and self._link.recv() == READY
            )
        except (EOFError, OSError):
            self._is_ready = False
        if not self._is_ready:
            raise CovcastError("A worker process could not start; see the messages above, and compute.model_memory_gb.")

    def _next_outcome(self) -> Outcome:
        deadline = time.monotonic() + self._limits.seconds
        while True:
            if self._link.poll(0.05):
                message = self._link.recv()
                if message not in (COMPILING, COMPILED):
                    return message
                deadline = time.monotonic() + (
                    _SECONDS_TO_START_OR_COMPILE if message == COMPILING else self._limits.seconds
                )
            elif time.monotonic() > deadline:
                raise _Lost(f"it timed out after {self._limits.seconds:g} seconds, compute.model_timeout")
            elif self._memory() > self._limits.memory_gb * 2**30:
                raise _Lost(f"it passed the memory cap of {self._limits.memory_gb:g} GB, compute.model_memory_gb")

    def _memory(self) -> int:
        try:
            return psutil.Process(self._process.pid).memory_info().rss
        except psutil.Error:
            return 0

    def _ending(self) -> str:
        status = self._process.returncode
        return signal.strsignal(-status) or f"signal {-status}" if status < 0 else f"exit status {status}"
