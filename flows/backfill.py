"""Many nights at once, through the same code and to the same numbers."""

from datetime import date

from prefect import flow

from flows.clean import clean
from flows.forecast import forecast
from flows.ingest import ingest
from flows.issuing.plan import plan_backfill
from flows.job.parts import daily_data, daily_data_on, prepare_to_fit
from flows.job.tasks import QUEUE_SECONDS, run_name
from flows.job.turn import open_job
from flows.measure import measure_portfolios
from flows.monitor import monitor


@flow(name="backfill", flow_run_name=run_name)
def backfill(workspace: str, first: date, last: date, every: int = 1, force: bool = False) -> None:
    """Dates that are already issued are kept, so an interrupted backfill resumes when it is run again."""
    with open_job(workspace, "backfill", forced=force, wait=QUEUE_SECONDS) as job:
        job.run.as_of = last
        prepare_to_fit(job)
        ingest(workspace)
        clean(workspace)
        eras = [
            daily_data_on(job, era.last) for era in job.part(daily_data).eras if era.first <= last and first <= era.last
        ]
        for dates, through, notes in plan_backfill(job.db, eras, first, last, every, force=force):
            job.run.as_of = through
            job.run.notes += notes
            forecast(workspace, dates, through)
        measure_portfolios(workspace)
        monitor(workspace)
