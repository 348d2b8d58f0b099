"""Fitting on a Dask cluster. Each worker is sent the history once, and cuts its windows from that."""

import atexit
import pickle
import threading
import warnings
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from covmodels.engine.clocks.lead_lag import LeadLag
from covmodels.engine.clocks.news import News
from covmodels.engine.fitting import Outcome, Request
from covmodels.engine.history.known import History
from covmodels.engine.windows import origin_on
from flows.issuing.supervisor import Limits, Supervisor
from flows.workspace.errors import CovcastError

_ON_THIS_THREAD = threading.local()


@dataclass(frozen=True)
class _Order:
    """A request whose window has been emptied of all that the history holds."""

    request: Request
    n_periods: int
    lead_lag: LeadLag | None
    history_mark: int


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
        self._history: History | None = None

    def share(self, history: History) -> None:
        if history is not self._history:
            packed = zlib.compress(pickle.dumps(history), 1)
            self._history, self._mark = history, zlib.crc32(packed)
            # As a task's result it can be made again, whereas scattered data is lost with the workers that hold it.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                self._packed = self._client.submit(bytes, packed, pure=False)

    def submit(self, request: Request) -> Any:
        window, lead_lag = request.window, replace(request.news.lead_lag) if request.news else None
        emptied = replace(window, returns=np.empty((0, 0)), market=np.empty(0), bars=None)
        order = _Order(replace(request, window=emptied, news=None), window.n_periods, lead_lag, self._mark)
        return self._client.submit(_fit_on_worker, order, self._packed, self._limits, pure=False, retries=2)

    def warm_up(self, request: Request) -> None:
        pass

    def close(self) -> None:
        self._client.close()


def _fit_on_worker(order: _Order, packed: bytes, limits: Limits) -> list[Outcome]:
    own = vars(_ON_THIS_THREAD)
    if own.get("limits") != limits:
        if "supervisor" in own:
            own["supervisor"].close()
        own.update(limits=limits, supervisor=Supervisor(limits))
        atexit.register(own["supervisor"].close)
    if own.get("mark") != order.history_mark:
        own.update(mark=order.history_mark, history=pickle.loads(zlib.decompress(packed)))
    # One thread gives the job's own window to the last digit. The limit stays, since other threads may be at work.
    threadpool_limits(1, "blas")
    return own["supervisor"].fit(_refilled(order, own["history"]))


def _refilled(order: _Order, history: History) -> Request:
    request = order.request
    origin = request.as_of and origin_on(history, request.as_of, request.n_periods, list(request.window.assets))
    if not origin or origin.window.n_periods != order.n_periods:
        raise CovcastError("A Dask worker made another window than the job did. Does it run the same covcast?")
    window = replace(
        request.window, returns=origin.window.returns, market=origin.window.market, bars=origin.window.bars
    )
    return replace(request, window=window, news=News.of(window, order.lead_lag) if order.lead_lag else None)
