"""Passing new alerts on: as Prefect events, and to the webhook if there is one."""

import json
from typing import Any

import httpx
from prefect.events import emit_event

from flows import clock
from flows.feeds.download import FetchFailed, with_secrets
from flows.job import Job
from flows.store.alerts import Alert, sync_conditions

_FIELDS = "as_of::varchar as as_of, severity, kind, subject, message"
_MOST_LINES = 30


def deliver_alerts(job: Job) -> None:
    """Only open alerts are passed on. What the webhook did not take is tried again on the next run."""
    db, name, webhook = job.db, job.workspace.root.name, job.settings.monitor.webhook
    for alert in db.records(f"select {_FIELDS} from result.alerts where resolved_on is null and not announced"):
        resource = {"prefect.resource.id": f"covcast.workspace.{name}", "prefect.resource.name": name}
        emit_event(f"covcast.alert.{alert['kind']}", resource | {"severity": alert["severity"]}, payload=alert)
    db.run("update result.alerts set announced = true where not announced")
    waiting = db.records(
        f"select {_FIELDS} from result.alerts where resolved_on is null and not delivered and kind <> 'webhook_failed'"
    )
    failure = _post(webhook, name, waiting) if webhook and waiting else None
    if webhook and not failure:
        db.run("update result.alerts set delivered = true where not delivered")
    holding = (
        [Alert("warning", "webhook_failed", "monitor.webhook", f"Alerts were not delivered: {failure}.")]
        if failure
        else []
    )
    sync_conditions(db, job.as_of or clock.now().date(), ["webhook_failed"], holding)


def _post(address: str, workspace: str, alerts: list[dict[str, Any]]) -> str | None:
    lines = [f"covcast, {workspace}:", *(f"[{alert['severity']}] {alert['message']}" for alert in alerts[:_MOST_LINES])]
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
