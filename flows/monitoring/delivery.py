"""Passing new alerts on: as Prefect events, and to the webhook if there is one."""

import json
from datetime import date
from typing import Any

import httpx
from prefect.events import emit_event

from flows.feeds.download import FetchFailed, with_secrets
from flows.monitoring.grouping import grouped, told
from flows.store.alerts import Alert, mark_passed_on, not_passed_on, sync_conditions
from flows.store.database import Database
from flows.workspace import clock

_MOST_LINES = 30


def deliver_alerts(db: Database, name: str, webhook: str | None, as_of: date | None) -> None:
    """Only open alerts are passed on. What the webhook did not take is tried again on the next run."""
    for alert in not_passed_on(db, "announced"):
        resource = {"prefect.resource.id": f"covcast.workspace.{name}", "prefect.resource.name": name}
        emit_event(f"covcast.alert.{alert['kind']}", resource | {"severity": alert["severity"]}, payload=alert)
    mark_passed_on(db, "announced")
    waiting = [alert for alert in not_passed_on(db, "delivered") if alert["kind"] != "webhook_failed"]
    failure = _post(webhook, name, waiting) if webhook and waiting else None
    if webhook and not failure:
        mark_passed_on(db, "delivered")
    holding = (
        [Alert("warning", "webhook_failed", "monitor.webhook", f"Alerts were not delivered: {failure}.")]
        if failure
        else []
    )
    sync_conditions(db, as_of or clock.now().date(), ["webhook_failed"], holding)


def _lines(alerts: list[dict[str, Any]]) -> list[str]:
    groups, n_left = told(grouped(alerts), _MOST_LINES)
    lines = [f"[{group.severity}] {group.sentence}" for group in groups]
    return lines + [f"And {n_left} more; see the alerts view."] * bool(n_left)


def _post(address: str, workspace: str, alerts: list[dict[str, Any]]) -> str | None:
    lines = [f"covcast, {workspace}:", *_lines(alerts)]
    # Chat services read angle brackets in `text` as markup.
    text = "\n".join(lines).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    body = json.dumps({"workspace": workspace, "text": text, "alerts": alerts})
    try:
        reply = httpx.post(
            with_secrets(address), content=body, headers={"content-type": "application/json"}, timeout=10
        )
    except FetchFailed as error:
        return str(error)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return f"the request failed with {type(error).__name__}"
    return None if reply.is_success else f"the server answered {reply.status_code}"
