"""refit members -> realise -> score -> reweight -> combine, for each date in turn."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from prefect import flow
from threadpoolctl import threadpool_limits

from covmodels.engine.fitting import Fitted
from flows.issuing.basis import basis_of, check_earlier_record
from flows.issuing.forecaster import Forecaster
from flows.issuing.ledger import Ledger
from flows.issuing.recipe import Recipe
from flows.issuing.replay import dates_to_replay, replayed
from flows.issuing.windows import Windows
from flows.job.fitting import members, workers
from flows.job.parts import board, daily_data, daily_data_on
from flows.job.tasks import run_name, step
from flows.job.turn import Job, open_job
from flows.monitoring.changed_settings import check_settings
from flows.monitoring.conditions import Watch
from flows.monitoring.happenings import changed_settings, happenings
from flows.monitoring.restatements import check_inputs
from flows.store.origins import newest_origin, supersede_after

# Hundreds of small tasks would lock the Prefect server's database.
_DATES_A_TASK = 25


@flow(name="forecast", flow_run_name=run_name)
def forecast(workspace: str, dates: list[date], last: date) -> None:
    with open_job(workspace, "forecast") as job, threadpool_limits(1, "blas"):
        settings, history, first = job.settings, daily_data_on(job, last).history, min(dates, default=last)
        check_earlier_record(job.db, history)
        before, recipe = newest_origin(job.db), Recipe.of(history, settings.universe, job.part(members))
        windows = Windows(job.db, history, settings.intraday.overnight, settings.forecast.factors_above)
        ledger = Ledger(job.db, job.workspace.working, job.run.run_id, history, settings.universe)
        forecaster = Forecaster(windows, ledger, first, job.run.stopwatch)
        to_replay = dates_to_replay(job.db, history, recipe, first) if dates else None
        job.run.notes += changed_settings(job.db, before, recipe, len(to_replay or ()))
        issued = _issue(job, forecaster, Watch(job.db, history, ledger.basis), dates)

        @step
        def earn_the_weights(workspace: str, days: list[date]) -> None:
            with job.part(board).progress("Replaying", len(days)) as advance, job.db.transaction():
                for day in replayed(ledger, recipe, _fits(job, forecaster, days), forecaster.judge, first):
                    advance(days.index(day) + 1)

        @step
        def refit_score_and_combine(workspace: str) -> None:
            for day in islice(issued, _DATES_A_TASK):
                advance(dates.index(day) + 1)

        @step
        def score_the_rest(workspace: str) -> None:
            advance(len(dates))
            _follow_the_settings(job, last)
            job.run.notes += forecaster.finish(last) + happenings(job.db, before, dates)
            job.run.notes += check_inputs(job.db, history, ledger.basis.setup, job.run.run_id, job.workspace.root)
            if history is job.part(daily_data).history:
                check_settings(job.db, history, recipe, job.workspace.root)

        if to_replay is not None:
            earn_the_weights(workspace, to_replay)
        with job.part(board).progress("Forecasting", len(dates)) as advance:
            for _ in dates[::_DATES_A_TASK]:
                refit_score_and_combine(workspace)
            score_the_rest(workspace)


def _fits(job: Job, forecaster: Forecaster, dates: list[date]) -> Iterator[Fitted]:
    for fitted in forecaster.fit(job.part(workers), job.part(members), dates, job.settings):
        job.stop_if_asked()
        yield fitted


def _follow_the_settings(job: Job, as_of: date) -> None:
    """A week or month that is still unfinished may hold daily forecasts, which are then no longer the newest."""
    history = job.part(daily_data).history
    if as_of == history.origins[-1]:
        supersede_after(job.db, as_of, basis_of(history, job.settings.universe).setup)


def _issue(job: Job, forecaster: Forecaster, watch: Watch, dates: list[date]) -> Iterator[date]:
    """Each date is one transaction, so the store never holds part of a night."""
    for fitted in _fits(job, forecaster, dates):
        with job.db.transaction():
            if issue := forecaster.issue(fitted):
                _follow_the_settings(job, issue.origin.as_of)
                watch.observe(issue)
        job.draft.save_if_due()
        yield fitted.origin.as_of
