"""What several tasks of one job share. Each is asked for with `job.part`."""

from datetime import date

from flows.cleaning.daily.assembly import DailyData, assemble_daily
from flows.job.fitting import members, workers
from flows.job.turn import Job
from flows.report.board import Board


def daily_data(job: Job) -> DailyData:
    """Everything loaded so far. Ask for it only after loading."""
    return assemble_daily(job.db, job.workspace, job.settings)


def daily_data_on(job: Job, day: date) -> DailyData:
    """At the frequency that the data had on that day."""
    newest = job.part(daily_data)
    return newest if day >= newest.history.since else assemble_daily(job.db, job.workspace, job.settings, day)


def board(job: Job) -> Board:
    """The outermost flow asks first, so that its own run holds everything."""
    return Board(job.workspace)


def prepare_to_fit(job: Job) -> None:
    """Called early, it finds a wrong model name at once, and a worker is ready by the time the data is."""
    job.part(board)
    job.part(members)
    job.part(workers)
