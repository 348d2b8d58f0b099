"""The bias statistic and value-at-risk coverage of the monitored portfolios."""

from datetime import date

from covmodels.evaluation import bias_statistic, value_at_risk_coverage
from covmodels.evaluation.inference import overlap_of
from flows.job import Job

_LEVELS = (0.95, 0.99)
_FEWEST_DATES = 10


def check_calibration(job: Job, as_of: date) -> None:
    db, rows = job.db, []
    outcomes = db.frame(
        "select p.* from result.portfolio_outcomes p join result.origins using (as_of)"
        " where setup = (select setup from result.origins where as_of = ?)"
        " qualify row_number() over (partition by horizon, portfolio order by as_of desc) <= ? order by as_of",
        *(as_of, job.settings.monitor.window),
    )
    for own in outcomes.partition_by("horizon", "portfolio"):
        horizon, returns, variances = (
            own["horizon"][0],
            own["log_return"].to_numpy(),
            own["forecast_variance"].to_numpy(),
        )
        overlap = overlap_of(job.history.timeline.indices(own["as_of"].to_numpy()), horizon)
        if own.height >= max(_FEWEST_DATES, 2 * overlap):
            bias = bias_statistic(returns, variances, overlap)
            for level in _LEVELS:
                coverage = value_at_risk_coverage(returns, variances, level, overlap)
                rows.append(
                    {"as_of": as_of, "horizon": horizon, "portfolio": own["portfolio"][0], "n_dates": own.height}
                    | {"bias": bias.value, "bias_p_value": bias.p_value}
                    | {"var_level": level, "breach_rate": coverage.value, "breach_p_value": coverage.p_value}
                )
    with db.transaction():
        db.run("delete from result.calibration where as_of = ?", as_of)
        db.insert("result.calibration", rows)
