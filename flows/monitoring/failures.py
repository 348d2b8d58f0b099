"""Nobody watches a scheduled night, so its failure becomes an alert, which the next good night resolves."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from flows.monitoring.delivery import deliver_alerts
from flows.store.alerts import Alert, sync_conditions
from flows.store.database import Database, StoreError
from flows.workspace import clock


@contextmanager
def reporting_failure(db: Database, name: str, webhook: str | None, *, is_scheduled: bool = True) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_scheduled:
            with suppress(StoreError):
                failure = Alert("error", "run_failed", "nightly", f"The night failed: {error}")
                sync_conditions(db, clock.now().date(), ["run_failed"], [failure])
                deliver_alerts(db, name, webhook, None)
        raise


def resolve_failure(db: Database) -> None:
    sync_conditions(db, clock.now().date(), ["run_failed"], [])
