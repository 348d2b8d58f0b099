"""What the flows have in common."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any, TypeVar, cast

import duckdb
from prefect import task
from prefect.cache_policies import NO_CACHE

from flows import clock
from flows.job import Job, current_job
from flows.monitoring.delivery import deliver_alerts
from flows.store.alerts import Alert, sync_conditions

Function = TypeVar("Function", bound=Callable[..., None])

QUEUE_SECONDS = 6 * 3600
"""How long a flow that Prefect started waits for another writer. The command line takes the lock itself, first."""


def step(function: Function) -> Function:
    """A Prefect task whose first argument is the workspace. Its time goes into the run's record."""

    @wraps(function)
    def timed(workspace: str, *arguments: Any, **options: Any) -> None:
        job = current_job(workspace)
        job.n_tasks += 1
        with job.timed(function.__name__):
            function(workspace, *arguments, **options)

    return cast(Function, task(cache_policy=NO_CACHE, persist_result=False)(timed))


@contextmanager
def reporting_failure(job: Job, *, is_attended: bool) -> Iterator[None]:
    """Nobody watches a scheduled night, so its failure becomes an alert, which the next good night resolves."""
    today = clock.now().date()
    try:
        yield
    except Exception as error:
        if not is_attended:
            with suppress(duckdb.Error):
                failure = Alert("error", "run_failed", "nightly", f"The night failed: {error}")
                sync_conditions(job.db, today, ["run_failed"], [failure])
                deliver_alerts(job)
        raise
    sync_conditions(job.db, today, ["run_failed"], [])
