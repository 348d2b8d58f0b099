"""Nobody watches a scheduled night, so its failure becomes an alert, which the next good night resolves."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb

from flows import clock
from flows.job import Job
from flows.monitoring.delivery import deliver_alerts
from flows.store.alerts import Alert, sync_conditions


@contextmanager
def reporting_failure(job: Job, *, is_scheduled: bool = True) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_scheduled:
            with suppress(duckdb.Error):
                failure = Alert("error", "run_failed", "nightly", f"The night failed: {error}")
                sync_conditions(job.db, clock.now().date(), ["run_failed"], [failure])
                deliver_alerts(job)
        raise


def resolve_failure(job: Job) -> None:
    sync_conditions(job.db, clock.now().date(), ["run_failed"], [])
