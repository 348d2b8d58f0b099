"""Where fits run: on this machine's cores, or on a Dask cluster. Either way they get arrays and give back arrays."""

import atexit
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Empty, LifoQueue
from typing import Any

from covmodels.engine.fitting import Outcome, Pool, Request
from flows.issuing.supervisor import Limits, Supervisor
from flows.workspace.errors import CovcastError
from flows.workspace.settings import Compute

_ON_THIS_THREAD = threading.local()


class LocalPool:
    def __init__(self, size: int, limits: Limits) -> None:
        self.size, self._limits = size, limits
        self._threads = ThreadPoolExecutor(size)
        # The first worker starts now, so that its imports overlap other work.
        self._all, self._idle = [Supervisor(limits)], LifoQueue[Supervisor]()
        self._idle.put(self._all[0])

    def submit(self, request: Request) -> Any:
        return self._threads.submit(self._fit, request)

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


class DaskPool:
    """Plain Dask tasks, so that the workers need no route to the Prefect server."""

    def __init__(self, address: str, limits: Limits) -> None:
        from prefect_dask.client import PrefectDaskClient

        try:
            self._client = PrefectDaskClient(address, timeout=30, set_as_default=False)
            self._client.wait_for_workers(1, timeout=120)
        except (OSError, ValueError) as error:
            raise CovcastError(f"The Dask cluster of compute.dask has no worker within reach: {error}") from None
        self.size, self._limits = max(2, sum(self._client.nthreads().values())), limits

    def submit(self, request: Request) -> Any:
        return self._client.submit(_fit_on_dask_worker, request, self._limits, pure=False, retries=2)

    def close(self) -> None:
        self._client.close()


def _fit_on_dask_worker(request: Request, limits: Limits) -> list[Outcome]:
    own = vars(_ON_THIS_THREAD)
    if own.get("limits") != limits:
        if "supervisor" in own:
            own["supervisor"].close()
        own.update(limits=limits, supervisor=Supervisor(limits))
        atexit.register(own["supervisor"].close)
    return own["supervisor"].fit(request)


def open_pool(compute: Compute, folder: Path, *, may_use_cluster: bool) -> Pool:
    """The caller closes it. `folder` holds the user's modules."""
    limits = Limits(compute.model_timeout, compute.model_memory_gb, str(folder))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if compute.dask and may_use_cluster:
        return DaskPool(compute.dask, limits)
    return LocalPool(compute.workers or cores, limits)
