"""A job's members and workers. Nothing here imports Prefect, so that a worker can start before it has loaded."""

from contextlib import closing

from covmodels.compiled import keep_homeless_in
from covmodels.engine.fitting import Pool, dry_run_for
from covmodels.engine.members import Member
from flows.issuing.members import chosen_members
from flows.issuing.pool import open_pool
from flows.job.turn import Job
from flows.store.origins import newest_date


def members(job: Job) -> list[Member]:
    return chosen_members(job.settings, job.workspace)


def is_first_run(job: Job) -> bool:
    return newest_date(job.db) is None


def workers(job: Job) -> Pool:
    keep_homeless_in(str(job.workspace.compiled))
    # One date is not worth a cluster. A first run has its warm-up.
    is_long = job.run.command in ("backfill", "study") or is_first_run(job)
    pool = open_pool(job.settings.compute, job.workspace.root, may_use_cluster=is_long)
    return job.resources.enter_context(closing(pool))


def start_fitting(job: Job) -> None:
    """The first worker loads or compiles its kernels while the data is read, which also spares the others that."""
    if not job.settings.compute.dask and job.run.command != "study":
        job.part(workers).warm_up(dry_run_for(job.part(members)))
