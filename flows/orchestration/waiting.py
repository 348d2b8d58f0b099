"""A scheduled night's wait for its data."""

import time

from prefect import get_run_logger

from flows.clean import clean
from flows.ingest import ingest
from flows.job import open_job
from flows.monitoring.failures import reporting_failure, resolve_failure
from flows.monitoring.health import check_freshness, first_missing_date
from flows.orchestration.tasks import QUEUE_SECONDS


def wait_for_data(workspace: str) -> bool:
    """Loads until the newest finished period is there or the deadline has passed. False if nothing is to be done.

    The lock is free between tries.
    """
    began = time.monotonic()
    while True:
        with open_job(workspace, "ingest", wait=QUEUE_SECONDS) as job, reporting_failure(job):
            ingest(workspace)
            clean(workspace)
            missing, schedule = first_missing_date(job.db), job.settings.schedule
            latest = job.db.value("select max(as_of) from result.origins")
            is_done = missing is None and latest is not None and latest >= job.history.origins[-1]
            if is_done:
                resolve_failure(job)
                check_freshness(job.db, is_overdue=False, grace=0)
        left = schedule.deadline - (time.monotonic() - began)
        if missing is None or left <= 0:
            return not is_done
        get_run_logger().info(
            "The data of %s has not come. Trying again in %.0f s.", missing, min(schedule.retry_every, left)
        )
        time.sleep(min(schedule.retry_every, left))
