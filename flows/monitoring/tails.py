"""Backtesting the stored values at risk."""

from covmodels.evaluation.inference import spaced
from covmodels.risk.backtests import backtest
from covmodels.risk.tails import LEVELS
from covmodels.wording import listed
from flows.monitoring.reach import Reach
from flows.store.alerts import Alert, sync_conditions
from flows.store.database import Database, Record
from flows.store.risk import replace_backtests, tail_record

_FEWEST_DATES = 10


def backtest_tails(db: Database, reach: Reach) -> None:
    rows: list[Record] = []
    for level in LEVELS:
        record = tail_record(db, reach.as_of, reach.n_dates, reach.timeline.frequency, level)
        for (horizon, portfolio), own in record.partition_by("horizon", "portfolio", as_dict=True).items():
            periods = reach.timeline.indices(own["as_of"].to_numpy())
            apart = spaced(periods, horizon) if horizon > 1 else slice(None)
            columns = [own[name].to_numpy()[apart] for name in ("realised_loss", "value_at_risk", "expected_shortfall")]
            if len(columns[0]) >= _FEWEST_DATES:
                losses, value_at_risk, shortfall = columns
                key = {"horizon": horizon, "portfolio": portfolio, "level": level}
                rows.append(key | backtest(losses, value_at_risk, shortfall, level)._asdict())
    red = sorted({row["portfolio"] for row in rows if row["traffic_light"] == "red" and row["level"] == LEVELS[-1]})
    message = f"Losses pass the 99% value at risk far too often in {listed(red)}; see `tail_backtest`."
    with db.transaction():
        replace_backtests(db, reach.as_of, rows)
        sync_conditions(
            db,
            reach.as_of,
            ["tails_underforecast"],
            [Alert("warning", "tails_underforecast", "portfolios", message)] * bool(red),
        )
