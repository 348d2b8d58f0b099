"""One night:

feeds -> ingest -> validate -> clean -> refit members -> realise -> score -> reweight -> combine -> publish
"""

from datetime import date

from prefect import flow

from flows.clean import clean
from flows.engine.plan import dates_of_night
from flows.errors import CovcastError
from flows.forecast import forecast
from flows.ingest import ingest
from flows.job import open_job
from flows.monitor import monitor
from flows.monitoring.failures import reporting_failure, resolve_failure
from flows.monitoring.health import check_freshness, first_missing_date
from flows.orchestration.tasks import QUEUE_SECONDS
from flows.orchestration.waiting import wait_for_data


@flow(name="nightly")
def nightly(workspace: str, as_of: date | None = None, force: bool = False, scheduled: bool = False) -> None:
    """Only a scheduled night waits for late data, and fails if it does not come."""
    if scheduled and not wait_for_data(workspace):
        return
    # Everything is written to a private copy of the store, which is published when this block ends.
    with open_job(workspace, "run", forced=force, wait=QUEUE_SECONDS) as job:
        with reporting_failure(job, is_scheduled=scheduled):
            job.as_of = as_of
            job.start_forecaster()
            ingest(workspace)
            clean(workspace)
            dates = dates_of_night(job, as_of, force=force)
            forecast(workspace, dates, as_of or job.history.origins[-1])
        resolve_failure(job)
        if as_of is None:
            check_freshness(job.db, is_overdue=scheduled, grace=job.settings.monitor.stale_after)
        monitor(workspace)
        if scheduled and (missing := first_missing_date(job.db)):
            raise CovcastError(f"The data of {missing} did not come by the deadline, so the forecast is stale.")
