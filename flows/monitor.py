"""monitor: rank the models, check the calibration, pass on the alerts, and report."""

from datetime import date

from prefect import flow

from flows.errors import CovcastError
from flows.job import current_job, open_job
from flows.monitoring.calibration import check_calibration
from flows.monitoring.delivery import deliver_alerts
from flows.monitoring.leaderboard import rank_models
from flows.orchestration.tasks import QUEUE_SECONDS, step
from flows.report.artifacts import leave_artifacts
from flows.report.morning import Morning
from flows.report.page import write_pages


@flow(name="monitor")
def monitor(workspace: str) -> None:
    with open_job(workspace, "monitor", wait=QUEUE_SECONDS) as job:
        as_of = job.db.value("select max(as_of) from result.origins")
        if as_of is None:
            raise CovcastError("There is no forecast to monitor yet. Make one with `covcast run`.")
        rank_and_test(workspace, as_of)
        send_alerts(workspace)
        report(workspace)


@step
def rank_and_test(workspace: str, as_of: date) -> None:
    job = current_job(workspace)
    rank_models(job, as_of)
    check_calibration(job, as_of)


@step
def send_alerts(workspace: str) -> None:
    deliver_alerts(current_job(workspace))


@step
def report(workspace: str) -> None:
    job = current_job(workspace)
    morning = Morning(job.db, job.workspace.root.name)
    write_pages(morning, job.workspace.reports)
    leave_artifacts(morning)
