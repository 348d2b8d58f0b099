"""refit members -> realise -> score -> reweight -> combine, for each date in turn."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from prefect import flow
from threadpoolctl import threadpool_limits

from covmodels.progress import progress
from flows.issuing.basis import check_earlier_record
from flows.issuing.forecaster import Forecaster
from flows.issuing.ledger import Ledger
from flows.issuing.windows import Windows
from flows.job.parts import daily_data_on, members, workers
from flows.job.tasks import step
from flows.job.turn import Job, open_job
from flows.monitoring.conditions import Watch
from flows.monitoring.happenings import happenings
from flows.monitoring.restatements import check_inputs
from flows.store.origins import newest_origin

# Hundreds of small tasks would lock the Prefect server's database.
_DATES_A_TASK = 25


@flow(name="forecast")
def forecast(workspace: str, dates: list[date], last: date) -> None:
    with open_job(workspace, "forecast") as job, threadpool_limits(1, "blas"):
        settings, history = job.settings, daily_data_on(job, last).history
        check_earlier_record(job.db, history)
        before = newest_origin(job.db)
        windows = Windows(job.db, history, settings.intraday.overnight)
        ledger = Ledger(job.db, job.workspace.working, job.run.run_id, history, settings.universe)
        forecaster = Forecaster(windows, ledger, settings.portfolios, min(dates, default=last), job.run.stopwatch)
        issued = _issue(job, forecaster, Watch(job.db, history, ledger.basis, settings.portfolios), dates)

        @step
        def refit_score_and_combine(workspace: str) -> None:
            for day in islice(issued, _DATES_A_TASK):
                advance(dates.index(day) + 1)

        @step
        def score_the_rest(workspace: str) -> None:
            advance(len(dates))
            job.run.notes += forecaster.finish(last) + happenings(job.db, before, dates)
            job.run.notes += check_inputs(job.db, history, ledger.basis.setup, job.run.run_id, job.workspace.root)

        with progress("Forecasting", len(dates)) as advance:
            for _ in dates[::_DATES_A_TASK]:
                refit_score_and_combine(workspace)
            score_the_rest(workspace)


def _issue(job: Job, forecaster: Forecaster, watch: Watch, dates: list[date]) -> Iterator[date]:
    """Each date is one transaction, so the store never holds part of a night."""
    for fitted in forecaster.fit(job.part(workers), job.part(members), dates, job.settings.universe.synchronise):
        with job.db.transaction():
            if issue := forecaster.issue(fitted):
                watch.observe(issue)
        job.draft.save_if_due()
        yield fitted.origin.as_of
