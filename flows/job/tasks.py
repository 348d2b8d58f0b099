"""What the flows have in common."""

import logging
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from flows.job.turn import current_job
from flows.workspace import clock
from flows.workspace.errors import CovcastError

Function = TypeVar("Function", bound=Callable[..., None])

QUEUE_SECONDS = 6 * 3600
"""How long a flow that Prefect started waits for another writer. The command line takes the lock itself, first."""


def step(function: Function) -> Function:
    """A Prefect task whose first argument is the workspace. Its time goes into the run's record."""

    @wraps(function)
    def timed(workspace: str, *arguments: Any, **options: Any) -> None:
        job = current_job(workspace)
        job.n_tasks += 1
        job.stop_if_asked()
        with job.run.stopwatch.timed(function.__name__):
            function(workspace, *arguments, **options)

    return cast(Function, task(cache_policy=NO_CACHE, persist_result=False)(timed))


def run_name() -> str:
    """The workspace, and the last date that was asked for or else today."""
    given = flow_run.parameters
    return f"{Path(given['workspace']).resolve().name} {given.get('as_of') or given.get('last') or clock.now().date()}"


def _without_expected_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(error := record.exc_info[1], CovcastError):
        record.msg, record.args, record.exc_info = str(error), (), None
    return True


for _logger in ("flow_runs", "task_runs", "engine"):
    logging.getLogger(f"prefect.{_logger}").addFilter(_without_expected_traceback)
