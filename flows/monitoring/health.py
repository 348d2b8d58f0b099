"""The state of a workspace, from its store alone, so that it is quick to ask for."""

from datetime import date, timedelta
from typing import Any

from flows import clock
from flows.store.alerts import Alert, open_alerts, sync_conditions
from flows.store.database import Database
from flows.store.published import open_published
from flows.workspace import Workspace


def first_missing_date(db: Database, grace: float = 0) -> date | None:
    """The first period that ended over `grace` seconds ago and whose data has not come."""
    return db.value("select min(date) from clean.upcoming where closes_at <= ?", clock.now() - timedelta(seconds=grace))


def check_freshness(db: Database, *, is_overdue: bool, grace: float) -> None:
    """`is_overdue` means that a scheduled run has waited until its deadline."""
    query = "select count(*) from alerts where is_open and kind = 'stale_data' and as_of = ?"
    is_reported = db.value(query, first_missing_date(db))
    missing, holding = first_missing_date(db, 0 if is_overdue or is_reported else grace), []
    if missing:
        message = (
            f"The data is old: it ends on {db.recall('last_date')}, and so does the forecast. {missing} has not come."
        )
        holding.append(Alert("error" if is_overdue else "warning", "stale_data", "daily", message))
    sync_conditions(
        db, missing or date.fromisoformat(db.recall("last_date") or str(clock.now().date())), ["stale_data"], holding
    )


def health(workspace: Workspace) -> dict[str, Any]:
    grace, today = workspace.read_settings().monitor.stale_after, clock.now().date()
    with open_published(workspace) as db:
        data = date.fromisoformat(text) if (text := db.recall("last_date")) else None
        forecast, alerts = db.value("select max(as_of) from result.origins"), open_alerts(db)
        last_run = db.records(
            "select command, status, finished_at, message from runs order by started_at desc limit 1"
        )[0]
        checks = {
            "there is no forecast": forecast is None,
            "the data is stale": first_missing_date(db, grace) is not None,
            "the forecast is stale: it is older than the data": forecast is not None
            and data is not None
            and forecast < data,
            "the last run failed": last_run["status"] == "failed",
            "an error alert is open": any(alert["severity"] == "error" for alert in alerts),
        }
    problems = [problem for problem, holds in checks.items() if holds]
    others = [path for path in (workspace.ticks, *workspace.working.glob("*")) if path.exists()]
    return {
        "healthy": not problems,
        "problems": problems,
        "data_date": data,
        "data_age_days": data and (today - data).days,
        "forecast_date": forecast,
        "forecast_age_days": forecast and (today - forecast).days,
        "last_run": last_run,
        "open_alerts": alerts,
        "store_bytes": workspace.store.stat().st_size,
        "other_bytes": sum(path.stat().st_size for path in others),
    }
