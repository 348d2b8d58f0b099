"""The bias statistic and value-at-risk coverage of the monitored portfolios."""

from collections.abc import Iterator

import polars as pl

from covmodels.evaluation import bias_statistic, value_at_risk_coverage
from covmodels.evaluation.inference import overlap_of, testable
from flows.monitoring.reach import Reach
from flows.store.database import Database, Record
from flows.store.rankings import outcomes_to_calibrate, replace_verdicts

_LEVELS = (0.95, 0.99)
_FEWEST_DATES = 10
_FEWEST_INDEPENDENT = 2


def check_calibration(db: Database, reach: Reach) -> None:
    outcomes = outcomes_to_calibrate(db, reach.basis, reach.since(db, _FEWEST_INDEPENDENT))
    rows = [row for own in outcomes.partition_by("horizon", "portfolio") for row in _calibrated(own, reach)]
    with db.transaction():
        replace_verdicts(db, "calibration", reach.as_of, rows)


def _calibrated(outcomes: pl.DataFrame, reach: Reach) -> Iterator[Record]:
    horizon, periods = outcomes["horizon"][0], reach.timeline.indices(outcomes["as_of"].to_numpy())
    places = testable(periods, horizon, _FEWEST_INDEPENDENT)
    if places is None or outcomes.height < _FEWEST_DATES:
        return
    returns, variances = (outcomes[column].to_numpy() for column in ("log_return", "forecast_variance"))
    recent, tested = (returns[-reach.n_dates :], variances[-reach.n_dates :]), (returns[places], variances[places])
    overlap = overlap_of(periods[places], horizon)
    row = {"horizon": horizon, "portfolio": outcomes["portfolio"][0], "n_dates": len(recent[0])}
    row |= {"bias": bias_statistic(*recent).value, "bias_p_value": bias_statistic(*tested, overlap).p_value}
    for level in _LEVELS:
        yield row | {
            "var_level": level,
            "breach_rate": value_at_risk_coverage(*recent, level).value,
            "breach_p_value": value_at_risk_coverage(*tested, level, overlap).p_value,
        }
