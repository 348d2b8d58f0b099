"""What a scheduled night still waits for."""

from covmodels.engine.history.known import History
from covmodels.wording import listed
from flows.monitoring.health import first_missing_date
from flows.store.database import Database
from flows.store.origins import newest_date


def is_issued(db: Database, history: History) -> bool:
    latest = newest_date(db)
    return latest is not None and latest >= history.origins[-1]


def awaited(db: Database, history: History) -> str | None:
    """A date, or assets. One that has stopped for good holds up a single night."""
    if missing := first_missing_date(db):
        return str(missing)
    if is_issued(db, history):
        return None
    membership = history.membership(history.origins[-1])
    return listed(membership.overdue) or None
