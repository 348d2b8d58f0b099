"""clean: returns from prices, realised covariances from ticks, and implied moments from options."""

from prefect import flow

from flows.cleaning.daily.record import record_history
from flows.cleaning.intraday.days import derive_from_ticks
from flows.cleaning.options.moments import derive_from_options
from flows.feeds.expectations import Validation
from flows.job.parts import board, daily_data
from flows.job.tasks import run_name, step
from flows.job.turn import current_job, open_job
from flows.report.artifacts import leave_validation
from flows.store.derived import derive_from_matrices
from flows.store.files import has_daily_data
from flows.workspace.helpers import VALIDATOR, dismiss


@flow(name="clean", flow_run_name=run_name)
def clean(workspace: str) -> None:
    with open_job(workspace, "clean"):
        derive_returns(workspace)
        derive_realised(workspace)
        derive_implied(workspace)
        dismiss(VALIDATOR)


@step
def derive_returns(workspace: str) -> None:
    job = current_job(workspace)
    if has_daily_data(job.db):
        record_history(job.db, job.part(daily_data))


@step
def derive_realised(workspace: str) -> None:
    job, validation = current_job(workspace), Validation()
    with job.db.transaction():
        derive_from_ticks(job.db, job.workspace, job.settings, validation)
        derive_from_matrices(job.db)
    leave_validation(job.part(board), "validation-intraday", validation)


@step
def derive_implied(workspace: str) -> None:
    job = current_job(workspace)
    with job.db.transaction():
        timeline = job.part(daily_data).history.timeline if has_daily_data(job.db) else None
        derive_from_options(job.db, job.workspace, job.settings, timeline)
