"""Where fits run: on this machine's cores, or on a Dask cluster."""

import os
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from queue import Empty, LifoQueue
from typing import Any

from covmodels.engine.fitting import Outcome, Pool, Request
from covmodels.engine.history.known import History
from flows.issuing.cluster import DaskPool
from flows.issuing.supervisor import Limits, Supervisor
from flows.workspace.settings import Compute


class LocalPool:
    def __init__(self, size: int, limits: Limits) -> None:
        self.size, self._limits = size, limits
        self._threads = ThreadPoolExecutor(size)
        # The first worker starts now, so that its imports overlap other work.
        self._all, self._idle = [Supervisor(limits)], LifoQueue[Supervisor]()
        self._idle.put(self._all[0])
        self._warming: list[Future[list[Outcome]]] = []

    def submit(self, request: Request) -> Any:
        # Another worker would only compile the same kernels.
        wait(self._warming)
        return self._threads.submit(self._fit, request)

    def warm_up(self, request: Request) -> None:
        self._warming = [self.submit(request)]

    def share(self, history: History) -> None:
        pass

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for supervisor in self._all:
            supervisor.close()

    def _fit(self, request: Request) -> list[Outcome]:
        try:
            supervisor = self._idle.get_nowait()
        except Empty:
            self._all.append(supervisor := Supervisor(self._limits))
        try:
            return supervisor.fit(request)
        finally:
            self._idle.put(supervisor)


def open_pool(compute: Compute, folder: Path, *, may_use_cluster: bool) -> Pool:
    """The caller closes it. `folder` holds the user's modules."""
    limits = Limits(compute.model_timeout, compute.model_memory_gb, str(folder))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if compute.dask and may_use_cluster:
        return DaskPool(compute.dask, limits)
    return LocalPool(compute.workers or cores, limits)
