"""One night:

feeds -> ingest -> validate -> clean -> refit -> realise -> score -> reweight -> combine -> portfolios -> publish
"""

import time
from datetime import date

from prefect import flow, get_run_logger

from flows.clean import clean
from flows.forecast import forecast
from flows.ingest import ingest
from flows.issuing.plan import plan_night
from flows.job.parts import board, daily_data, daily_data_on, prepare_to_fit
from flows.job.tasks import QUEUE_SECONDS, run_name
from flows.job.turn import open_job
from flows.measure import measure_portfolios
from flows.monitor import monitor
from flows.monitoring.awaited import awaited, is_issued
from flows.monitoring.failures import reporting_failure, resolve_failure
from flows.monitoring.health import check_freshness, first_missing_date
from flows.workspace.errors import CovcastError


@flow(name="nightly", flow_run_name=run_name)
def nightly(workspace: str, as_of: date | None = None, force: bool = False, scheduled: bool = False) -> None:
    """Only a scheduled night waits for late data, and fails if it does not come."""
    if scheduled and not _wait_for_data(workspace):
        return
    # Everything is written to a private copy of the store, which is published when this block ends.
    with open_job(workspace, "run", forced=force, wait=QUEUE_SECONDS) as job:
        job.run.as_of = as_of
        with reporting_failure(job.db, job.workspace.root.name, job.settings.monitor.webhook, is_scheduled=scheduled):
            prepare_to_fit(job)
            ingest(workspace, has_fetched=scheduled)
            clean(workspace)
            dates, job.run.as_of, notes = plan_night(job.db, daily_data_on(job, as_of or date.max), as_of, force=force)
            job.run.notes += notes
            job.part(board).name_for(job.run.as_of)
            forecast(workspace, dates, job.run.as_of)
            measure_portfolios(workspace)
        resolve_failure(job.db)
        if as_of is None:
            check_freshness(job.db, is_overdue=scheduled, grace=job.settings.monitor.stale_after)
        monitor(workspace)
        if scheduled and (missing := first_missing_date(job.db)):
            raise CovcastError(f"The data of {missing} did not come by the deadline, so the forecast is stale.")


def _wait_for_data(workspace: str) -> bool:
    """Loads until the newest finished period is there or the deadline has passed. False if nothing is to be done.

    The lock is free between tries.
    """
    began = time.monotonic()
    while True:
        with (
            open_job(workspace, "ingest", wait=QUEUE_SECONDS) as job,
            reporting_failure(job.db, job.workspace.root.name, job.settings.monitor.webhook),
        ):
            job.part(board)
            ingest(workspace)
            clean(workspace)
            check_freshness(job.db, is_overdue=False, grace=job.settings.monitor.stale_after)
            history = job.part(daily_data).history
            late = awaited(job.db, history)
            if not late and is_issued(job.db, history):
                resolve_failure(job.db)
                return False
        left = job.settings.schedule.deadline - (time.monotonic() - began)
        if not late or left <= 0:
            return True
        pause = min(job.settings.schedule.retry_every, left)
        get_run_logger().info("The data of %s has not come. Trying again in %.0f s.", late, pause)
        time.sleep(pause)
