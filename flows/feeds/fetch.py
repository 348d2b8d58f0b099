"""Running every feed that fetches. A failure is an alert, and never stops the night."""

from collections.abc import Callable
from functools import partial

from flows import clock
from flows.feeds.download import FetchFailed, download
from flows.job import Job
from flows.progress import progress
from flows.store.alerts import Alert, sync_conditions

_MOST_RATE_LIMITS = 3


def fetch_all(job: Job) -> None:
    requests: dict[str, Callable[[], None]] = {
        name: partial(download, job, name, source) for name, source in job.settings.downloads.items()
    }
    if job.settings.yahoo.tickers:
        from flows.feeds.yahoo import fetch_ticker  # It imports pandas.

        requests |= {f"yahoo {symbol}": partial(fetch_ticker, job, symbol) for symbol in job.settings.yahoo.tickers}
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
    sync_conditions(job.db, clock.now().date(), ["fetch_failed"], failures)


def _reason_for_failing(request: Callable[[], None]) -> str | None:
    try:
        request()
    except FetchFailed as failure:
        return str(failure)
    except (LookupError, ValueError, TypeError, AttributeError) as error:
        # Its text may hold a secret.
        return f"the reply had an unexpected form ({type(error).__name__})"
    return None
