"""The state of a workspace, from its store alone, so that it is quick to ask for."""

from datetime import date, timedelta
from typing import Any

from flows.store.alerts import Alert, open_alerts, sync_conditions
from flows.store.clean import first_closed_by, last_data_date
from flows.store.database import Database
from flows.store.origins import newest_date
from flows.store.published import open_published
from flows.store.runs import last_run
from flows.workspace import clock
from flows.workspace.paths import Workspace
from flows.workspace.settings_file import read_settings


def first_missing_date(db: Database, grace: float = 0) -> date | None:
    """The first period that ended over `grace` seconds ago and whose data has not come."""
    return first_closed_by(db, clock.now() - timedelta(seconds=grace))


def check_freshness(db: Database, *, is_overdue: bool, grace: float) -> None:
    """`is_overdue` means that a scheduled run has waited until its deadline."""
    is_reported = first_missing_date(db) in [alert["as_of"] for alert in open_alerts(db, "stale_data")]
    missing, holding = first_missing_date(db, 0 if is_overdue or is_reported else grace), []
    if missing:
        is_partial = str(missing) in [alert["subject"] for alert in open_alerts(db, "partial_delivery")]
        fate = "has come only in part" if is_partial else "has not come"
        message = f"The data is old: it ends on {last_data_date(db)}, and so does the forecast. {missing} {fate}."
        holding.append(Alert("error" if is_overdue else "warning", "stale_data", "daily", message))
    sync_conditions(db, missing or last_data_date(db) or clock.now().date(), ["stale_data"], holding)


def health(workspace: Workspace) -> dict[str, Any]:
    settings = read_settings(workspace.settings_file)
    grace, today = settings.monitor.stale_after, clock.now().date()
    if settings.universe.calendar:
        from flows.cleaning.exchange import check_calendar  # It imports NumPy, which `status` otherwise does without.

        check_calendar(settings.universe.calendar)
    with open_published(workspace) as db:
        data, forecast, alerts, run = last_data_date(db), newest_date(db), open_alerts(db), last_run(db)
        checks = {
            "there is no forecast": forecast is None,
            "the data is stale": first_missing_date(db, grace) is not None,
            "the forecast is stale: it is older than the data": forecast is not None
            and data is not None
            and forecast < data,
            "the last run failed": run["status"] == "failed",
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
        "last_run": run,
        "open_alerts": alerts,
        "store_bytes": workspace.store.stat().st_size,
        "other_bytes": sum(path.stat().st_size for path in others),
    }
