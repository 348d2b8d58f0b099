"""refit members -> realise -> score -> reweight -> combine, for each date in turn."""

from datetime import date

from prefect import flow

from flows.job import current_job, open_job
from flows.orchestration.tasks import step

# Hundreds of small tasks would lock the Prefect server's database.
_DATES_A_TASK = 25


@flow(name="forecast")
def forecast(workspace: str, dates: list[date], last: date) -> None:
    with open_job(workspace, "forecast") as job:
        job.start_forecaster()
        job.forecaster.begin(dates, last)
        for _ in dates[::_DATES_A_TASK]:
            refit_score_and_combine(workspace, _DATES_A_TASK)
        score_the_rest(workspace, last)


@step
def refit_score_and_combine(workspace: str, n_dates: int) -> None:
    current_job(workspace).forecaster.issue(n_dates)


@step
def score_the_rest(workspace: str, last: date) -> None:
    current_job(workspace).forecaster.finish(last)
