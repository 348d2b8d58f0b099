"""Running a flow from the command line."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx

from flows.job.turn import Job, open_job
from flows.serving.server import Server
from flows.workspace.errors import CovcastError
from flows.workspace.paths import Workspace

_SECONDS_TO_RECORD = 10


@contextmanager
def orchestrated(workspace: Workspace, command: str, *, forced: bool = False) -> Iterator[Job]:
    """Holds the writer's lock and a Prefect server. Flows are imported inside, once the server's address is set."""
    # The command prints its own progress and errors. Prefect's log of them is in its UI.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_CLIENT_MAX_RETRIES", "3")
    with open_job(workspace.root, command, forced=forced) as job, Server(workspace).joined() as server:
        # These imports take seconds, as does the server's start, so they run side by side.
        import flows.nightly  # noqa: F401

        server.wait()
        try:
            yield job
        except Exception as error:
            if not _is_a_lost_connection(error):
                raise
            logging.disable()
            raise CovcastError(
                "The Prefect server stopped answering. The store is whole; run again to go on."
            ) from error
        finally:
            if server.is_ours and not server.has_died:
                with suppress(httpx.HTTPError):
                    _wait_until_recorded(job)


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
