"""What the flows have in common."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from prefect import task
from prefect.cache_policies import NO_CACHE

from flows.job.turn import current_job

Function = TypeVar("Function", bound=Callable[..., None])

QUEUE_SECONDS = 6 * 3600
"""How long a flow that Prefect started waits for another writer. The command line takes the lock itself, first."""


def step(function: Function) -> Function:
    """A Prefect task whose first argument is the workspace. Its time goes into the run's record."""

    @wraps(function)
    def timed(workspace: str, *arguments: Any, **options: Any) -> None:
        job = current_job(workspace)
        job.n_tasks += 1
        with job.run.stopwatch.timed(function.__name__):
            function(workspace, *arguments, **options)

    return cast(Function, task(cache_policy=NO_CACHE, persist_result=False)(timed))
