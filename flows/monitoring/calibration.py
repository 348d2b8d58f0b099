"""The bias statistic and value-at-risk coverage of the monitored portfolios."""

from datetime import date

from covmodels.engine.history.timeline import Timeline
from covmodels.evaluation import bias_statistic, value_at_risk_coverage
from covmodels.evaluation.inference import overlap_of
from flows.store.database import Database
from flows.store.rankings import outcomes_to_calibrate, replace_verdicts

_LEVELS = (0.95, 0.99)
_FEWEST_DATES = 10


def check_calibration(db: Database, timeline: Timeline, as_of: date, n_dates: int) -> None:
    rows = []
    for own in outcomes_to_calibrate(db, as_of, n_dates).partition_by("horizon", "portfolio"):
        horizon, returns, variances = (
            own["horizon"][0],
            own["log_return"].to_numpy(),
            own["forecast_variance"].to_numpy(),
        )
        overlap = overlap_of(timeline.indices(own["as_of"].to_numpy()), horizon)
        if own.height >= max(_FEWEST_DATES, 2 * overlap):
            bias = bias_statistic(returns, variances, overlap)
            for level in _LEVELS:
                coverage = value_at_risk_coverage(returns, variances, level, overlap)
                rows.append(
                    {"horizon": horizon, "portfolio": own["portfolio"][0], "n_dates": own.height}
                    | {"bias": bias.value, "bias_p_value": bias.p_value}
                    | {"var_level": level, "breach_rate": coverage.value, "breach_p_value": coverage.p_value}
                )
    with db.transaction():
        replace_verdicts(db, "calibration", as_of, rows)
