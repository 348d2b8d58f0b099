"""Many nights at once, through the same code and to the same numbers."""

from datetime import date

from prefect import flow

from flows.clean import clean
from flows.engine.plan import dates_of_backfill
from flows.forecast import forecast
from flows.ingest import ingest
from flows.job import open_job
from flows.monitor import monitor
from flows.orchestration.tasks import QUEUE_SECONDS


@flow(name="backfill")
def backfill(workspace: str, first: date, last: date, every: int = 1, force: bool = False) -> None:
    """Dates that are already issued are kept, so an interrupted backfill resumes when it is run again."""
    with open_job(workspace, "backfill", forced=force, wait=QUEUE_SECONDS) as job:
        job.as_of = last
        job.start_forecaster()
        ingest(workspace)
        clean(workspace)
        dates = dates_of_backfill(job, first, last, every, force=force)
        forecast(workspace, dates, job.as_of or last)
        monitor(workspace)
