"""clean: returns from prices, realised covariances from ticks, and implied moments from options."""

from prefect import flow

from flows.job import current_job, open_job
from flows.orchestration.tasks import step
from flows.quality.assembly import has_daily_data
from flows.quality.expectations import Validation
from flows.quality.imported import derive_from_matrices
from flows.quality.intraday import derive_from_ticks
from flows.quality.options import derive_from_options
from flows.quality.record import record_history
from flows.report.artifacts import leave_validation


@flow(name="clean")
def clean(workspace: str) -> None:
    with open_job(workspace, "clean"):
        derive_returns(workspace)
        derive_realised(workspace)
        derive_implied(workspace)


@step
def derive_returns(workspace: str) -> None:
    job = current_job(workspace)
    if has_daily_data(job.db):
        record_history(job)


@step
def derive_realised(workspace: str) -> None:
    job, validation = current_job(workspace), Validation()
    with job.db.transaction():
        derive_from_ticks(job, validation)
        derive_from_matrices(job.db)
    leave_validation("validation-intraday", validation)


@step
def derive_implied(workspace: str) -> None:
    job = current_job(workspace)
    with job.db.transaction():
        derive_from_options(job)
