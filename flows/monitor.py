"""monitor: rank the models, check the calibration, pass on the alerts, and report."""

from datetime import date

from prefect import flow

from flows.issuing.basis import basis_of
from flows.job.parts import board, daily_data_on
from flows.job.tasks import QUEUE_SECONDS, run_name, step
from flows.job.turn import current_job, open_job
from flows.monitoring.calibration import check_calibration
from flows.monitoring.delivery import deliver_alerts
from flows.monitoring.leaderboard import rank_models
from flows.monitoring.reach import Reach
from flows.monitoring.tails import backtest_tails
from flows.report.artifacts import leave_artifacts
from flows.report.morning import Morning
from flows.report.page import write_pages
from flows.store.origins import newest_date, origins_on
from flows.workspace.errors import CovcastError


@flow(name="monitor", flow_run_name=run_name)
def monitor(workspace: str) -> None:
    with open_job(workspace, "monitor", wait=QUEUE_SECONDS) as job:
        as_of = newest_date(job.db)
        if as_of is None:
            raise CovcastError("There is no forecast to monitor yet. Make one with `covcast run`.")
        rank_and_test(workspace, as_of)
        send_alerts(workspace)
        report(workspace)


@step
def rank_and_test(workspace: str, as_of: date) -> None:
    job = current_job(workspace)
    history = daily_data_on(job, as_of).history
    basis = basis_of(history, job.settings.universe)._replace(setup=origins_on(job.db, [as_of])[as_of].setup)
    reach = Reach(as_of, basis, history.timeline, job.settings.monitor.window)
    rank_models(job.db, reach, has_nights=job.settings.intraday.overnight != "none")
    check_calibration(job.db, reach)
    backtest_tails(job.db, reach)


@step
def send_alerts(workspace: str) -> None:
    job = current_job(workspace)
    deliver_alerts(job.db, job.workspace.root.name, job.settings.monitor.webhook, job.run.as_of)


@step
def report(workspace: str) -> None:
    job = current_job(workspace)
    morning = Morning(job.db, job.workspace.root.name, job.run.notes)
    write_pages(morning, job.workspace.reports)
    leave_artifacts(job.part(board), morning)
