"""A scheduled night's wait for its data."""

import time

from prefect import get_run_logger

from covmodels.wording import listed
from flows.clean import clean
from flows.ingest import ingest
from flows.job import Job, open_job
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
            schedule, latest = job.settings.schedule, job.db.value("select max(as_of) from result.origins")
            check_freshness(job.db, is_overdue=False, grace=job.settings.monitor.stale_after)
            is_issued = latest is not None and latest >= job.history.origins[-1]
            awaited = _awaited(job, is_issued=is_issued)
            if is_issued and not awaited:
                resolve_failure(job)
                return False
        left = schedule.deadline - (time.monotonic() - began)
        if not awaited or left <= 0:
            return True
        pause = min(schedule.retry_every, left)
        get_run_logger().info("The data of %s has not come. Trying again in %.0f s.", awaited, pause)
        time.sleep(pause)


def _awaited(job: Job, *, is_issued: bool) -> str | None:
    """A date, or assets. One that has stopped for good holds up a single night."""
    if missing := first_missing_date(job.db):
        return str(missing)
    if is_issued:
        return None
    membership = job.history.membership(job.history.origins[-1])
    return listed([name for name in membership.overdue if membership.absent_for[name] == 1]) or None
