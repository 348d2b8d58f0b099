"""The one place that reads the time of day."""

from datetime import UTC, datetime


def now() -> datetime:
    """In UTC, without a zone, as the store holds it."""
    return datetime.now(UTC).replace(tzinfo=None)


def from_timestamp(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
