"""Running every feed that fetches. A failure is an alert, and never stops the night."""

from collections.abc import Callable
from functools import partial

from covmodels.progress import progress
from flows.feeds.databases import query_database
from flows.feeds.download import FetchFailed, download
from flows.store.alerts import Alert, sync_conditions
from flows.store.database import Database
from flows.workspace import clock
from flows.workspace.paths import Workspace
from flows.workspace.settings import Settings

_MOST_RATE_LIMITS = 3


def fetch_all(db: Database, workspace: Workspace, settings: Settings) -> None:
    requests: dict[str, Callable[[], None]] = {
        name: partial(download, db, workspace, settings, name, source) for name, source in settings.downloads.items()
    }
    for name, source in settings.databases.items():
        requests[name] = partial(query_database, db, workspace, settings, name, source)
    if settings.yahoo.tickers:
        from flows.feeds.yahoo import fetch_ticker  # It imports pandas.

        requests |= {
            f"yahoo {symbol}": partial(fetch_ticker, db, workspace.root, settings, symbol)
            for symbol in settings.yahoo.tickers
        }
    failures: list[Alert] = []
    with progress("Fetching", len(requests)) as advance:
        for name, request in requests.items():
            n_limits = sum("RateLimit" in alert.message for alert in failures)
            if name.startswith("yahoo ") and n_limits >= _MOST_RATE_LIMITS:
                reason: str | None = "Yahoo is limiting requests, so no more were made"
            else:
                reason = _reason_for_failing(request)
            if reason:
                failures.append(Alert("warning", "fetch_failed", name, f"Fetching {name} failed: {reason}."))
            advance()
    sync_conditions(db, clock.now().date(), ["fetch_failed"], failures)


def _reason_for_failing(request: Callable[[], None]) -> str | None:
    try:
        request()
    except FetchFailed as failure:
        return str(failure)
    except (LookupError, ValueError, TypeError, AttributeError) as error:
        # Its text may hold a secret.
        return f"the reply had an unexpected form ({type(error).__name__})"
    return None
