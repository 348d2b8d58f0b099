"""Running a flow from the command line."""

import gc
import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import httpx

from flows.job.turn import Job, open_job
from flows.serving.server import Server
from flows.workspace.errors import ServerLost
from flows.workspace.helpers import DRAUGHTSMAN, VALIDATOR, helping
from flows.workspace.paths import Workspace
from flows.workspace.processes import COLLECT_EVERY

_SECONDS_TO_RECORD = 10
_MOST_MISSED = 5


@contextmanager
def orchestrated(workspace: Workspace, command: str, *, forced: bool = False) -> Iterator[Job]:
    """Holds the writer's lock and a Prefect server. Flows are imported inside, once the server's address is set."""
    # The command prints its own progress and errors. Prefect's log of them is in its UI.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_CLIENT_MAX_RETRIES", "3")
    gc.set_threshold(COLLECT_EVERY)
    with ExitStack() as stack:
        # The imports take seconds, as do the starts of the server, the helpers and the worker, so they overlap.
        stack.enter_context(helping(VALIDATOR))
        job = stack.enter_context(open_job(workspace.root, command, forced=forced))
        server = stack.enter_context(Server(workspace).joined())
        from flows.job.fitting import is_first_run, start_fitting

        # Each starts as late as it can, since two cores cannot serve all at once. A first run may have to compile.
        will_fit, is_first = command != "ingest", is_first_run(job)
        if will_fit and is_first:
            start_fitting(job)
        import flows.nightly  # noqa: F401

        gc.freeze()
        if will_fit and not is_first:
            start_fitting(job)
        server.wait()
        if will_fit:
            stack.enter_context(helping(DRAUGHTSMAN))
        try:
            with _stopping_if_lost(job, server):
                yield job
        except Exception as error:
            if not _is_a_lost_connection(error):
                raise
            logging.disable()
            raise ServerLost from error
        finally:
            if server.is_ours and not server.has_died:
                with suppress(httpx.HTTPError):
                    _wait_until_recorded(job)


@contextmanager
def _stopping_if_lost(job: Job, server: Server) -> Iterator[None]:
    """Retries are for a busy server. With a dead one, each nested flow would wait through its own."""
    from prefect.settings import get_current_settings

    client, ended = get_current_settings().client, threading.Event()

    def watch() -> None:
        n_missed = 0
        while n_missed < (1 if server.is_ours else _MOST_MISSED):
            if ended.wait(1):
                return
            n_missed = n_missed + 1 if server.is_gone else 0
        logging.disable()
        client.max_retries, logging.raiseExceptions, job.reason_to_stop = 0, False, ServerLost()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _is_a_lost_connection(error: BaseException | None) -> bool:
    while error is not None:
        if isinstance(error, httpx.HTTPError):
            return True
        error = error.__cause__ or error.__context__
    return False


def _wait_until_recorded(job: Job) -> None:
    """Task runs reach the server as events, which it stores a little later. Stopping it sooner would lose them."""
    from prefect import get_client
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=_SECONDS_TO_RECORD)
    APILogWorker.drain_all(timeout=_SECONDS_TO_RECORD)
    deadline = time.monotonic() + _SECONDS_TO_RECORD
    ended = {
        "task_runs": {
            "start_time": {"after_": f"{job.run.started_at.isoformat()}Z"},
            "state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}},
        }
    }
    with get_client(sync_client=True) as client:
        while (
            client.request("POST", "/task_runs/count", json=ended).json() < job.n_tasks and time.monotonic() < deadline
        ):
            time.sleep(0.1)
