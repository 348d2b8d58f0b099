"""What several tasks of one job share. Each is asked for with `job.part`."""

from contextlib import closing
from datetime import date

from covmodels.engine.fitting import Pool
from covmodels.engine.members import Member
from flows.cleaning.daily.assembly import DailyData, assemble_daily
from flows.issuing.members import chosen_members
from flows.issuing.pool import open_pool
from flows.job.turn import Job
from flows.report.board import Board
from flows.store.origins import newest_date


def daily_data(job: Job) -> DailyData:
    """Everything loaded so far. Ask for it only after loading."""
    return assemble_daily(job.db, job.workspace, job.settings)


def daily_data_on(job: Job, day: date) -> DailyData:
    """At the frequency that the data had on that day."""
    newest = job.part(daily_data)
    return newest if day >= newest.history.since else assemble_daily(job.db, job.workspace, job.settings, day)


def workers(job: Job) -> Pool:
    # One date is not worth a cluster. A first run has its warm-up.
    is_long = job.run.command in ("backfill", "study") or newest_date(job.db) is None
    pool = open_pool(job.settings.compute, job.workspace.root, may_use_cluster=is_long)
    return job.resources.enter_context(closing(pool))


def board(job: Job) -> Board:
    """The outermost flow asks first, so that its own run holds everything."""
    return Board(job.workspace)


def members(job: Job) -> list[Member]:
    return chosen_members(job.settings, job.workspace)


def prepare_to_fit(job: Job) -> None:
    """Called early, it finds a wrong model name at once, and a worker is ready by the time the data is."""
    job.part(board)
    job.part(members)
    job.part(workers)
