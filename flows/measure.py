"""measure: the risk of the team's portfolios under every stored forecast, and how they then fared."""

from threadpoolctl import threadpool_limits

from flows.issuing.basis import basis_of
from flows.job.parts import board, daily_data
from flows.job.tasks import step
from flows.job.turn import Job, current_job
from flows.monitoring.biases import check_biases
from flows.monitoring.holdings import check_holdings
from flows.monitoring.limits import check_limits
from flows.portfolios.desk import RiskDesk


@step
def measure_portfolios(workspace: str) -> None:
    with threadpool_limits(1, "blas"):
        _measure(current_job(workspace))


def _measure(job: Job) -> None:
    data = job.part(daily_data)
    desk = RiskDesk(job.db, data)
    with job.part(board).progress("Portfolios", len(desk.due)) as advance:
        for count in desk.measure():
            advance(count)
            job.between_dates()
    for _ in desk.realise():
        job.between_dates()
    if desk.dates:
        as_of, history = desk.dates[-1], data.history
        with job.db.transaction():
            check_holdings(job.db, data, desk)
            check_limits(job.db, as_of, job.settings.limits)
            check_biases(
                job.db, as_of, basis_of(history, job.settings.universe), history.timeline.periods_per_year(as_of)
            )
