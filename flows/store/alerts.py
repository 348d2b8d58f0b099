"""Alerts in the store. A lasting condition is one row, from the date it began until the date it ended."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Literal

from flows.store.database import Database, Record
from flows.store.scripts import query
from flows.workspace import clock

Way = Literal["announced", "delivered"]
"""As a Prefect event, or to the webhook."""

_ESCALATE = "update result.alerts set severity = 'error', announced = false, delivered = false where alert_id = ?"


@dataclass(frozen=True)
class Alert:
    severity: Literal["info", "warning", "error"]
    kind: str
    subject: str
    message: str


def open_alerts(db: Database, *kinds: str) -> list[Record]:
    """Of these kinds, or of all. The gravest first."""
    return [alert for alert in db.records(query("open_alerts")) if not kinds or alert["kind"] in kinds]


def sync_conditions(db: Database, as_of: date, kinds: Sequence[str], holding: Iterable[Alert]) -> None:
    """Of the conditions of these kinds, exactly `holding` hold now. One that becomes an error is passed on again."""
    current = {(alert.kind, alert.subject): alert for alert in holding}
    for alert_id, severity, kind, subject, message in db.rows(
        "select alert_id, severity, kind, subject, message from result.alerts where resolved_on is null"
    ):
        if kind in kinds:
            alert = current.pop((kind, subject), None)
            if alert is None:
                db.run("update result.alerts set resolved_on = ? where alert_id = ?", as_of, alert_id)
                continue
            if alert.message != message:
                db.run("update result.alerts set message = ? where alert_id = ?", alert.message, alert_id)
            if alert.severity == "error" and severity != "error":
                db.run(_ESCALATE, alert_id)
            elif alert.severity != severity != "error":
                db.run("update result.alerts set severity = ? where alert_id = ?", alert.severity, alert_id)
    _add(db, [(as_of, alert) for alert in current.values()], is_event=False)


def record_events(db: Database, events: Iterable[tuple[date, Alert]]) -> None:
    """Things that happened on one date. Each is recorded once, however often it is found."""
    new = {(day, alert.kind, alert.subject): (day, alert) for day, alert in events}
    if new:
        known = set(db.rows("select as_of, kind, subject from result.alerts where is_event"))
        _add(db, [event for key, event in new.items() if key not in known], is_event=True)


def close_old_events(db: Database, before: date) -> None:
    db.run("update result.alerts set resolved_on = as_of where is_event and resolved_on is null and as_of < ?", before)


def close_events(db: Database, kind: str, mended: Iterable[tuple[date, str]], before: date) -> None:
    """Of one kind: those that are `mended`, by date and subject, and those that are old."""
    of_kind = "update result.alerts set resolved_on = as_of where kind = ? and resolved_on is null"
    db.run(f"{of_kind} and as_of < ?", kind, before)
    for day, subject in mended:
        db.run(f"{of_kind} and as_of = ? and subject = ?", kind, day, subject)


def not_passed_on(db: Database, way: Way) -> list[Record]:
    """The open alerts, as plain text, in the order in which they were raised."""
    fields = "as_of::varchar as as_of, severity, kind, subject, message"
    return db.records(f"select {fields} from result.alerts where resolved_on is null and not {way}")


def mark_passed_on(db: Database, way: Way) -> None:
    db.run(f"update result.alerts set {way} = true where not {way}")


def _add(db: Database, alerts: list[tuple[date, Alert]], *, is_event: bool) -> None:
    if alerts:
        first = db.value("select coalesce(max(alert_id), 0) + 1 from result.alerts")
        common = {"is_event": is_event, "raised_at": clock.now()}
        rows = [
            {"alert_id": k, "as_of": day, **asdict(alert), **common} for k, (day, alert) in enumerate(alerts, first)
        ]
        db.insert("result.alerts", rows)
