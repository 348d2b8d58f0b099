"""The limits on each portfolio's risk."""

from collections.abc import Iterator, Mapping
from datetime import date

from flows.store.alerts import Alert, sync_conditions
from flows.store.database import Database, Record
from flows.store.origins import horizons_on
from flows.store.portfolio_views import risk_on
from flows.workspace.settings import Limits

_COLUMNS = {"volatility": "annualised_volatility", "tracking_error": "tracking_error", "value_at_risk": "value_at_risk"}


def check_limits(db: Database, as_of: date, limits: Mapping[str, Limits]) -> None:
    horizons, holding = horizons_on(db, as_of), []
    for horizon, level in {(own.horizon or horizons[0], own.level) for own in limits.values()}:
        rows = {row["portfolio"]: row for row in risk_on(db, as_of, horizon, level)}
        for name, own in limits.items():
            if (own.horizon or horizons[0], own.level) != (horizon, level):
                continue
            if horizon not in horizons:
                message = f"The limits of {name} are not checked: horizon {horizon} is not among {horizons}."
                holding.append(Alert("warning", "limit_unchecked", name, message))
            elif name in rows:
                holding += _checked(name, own, rows[name], horizon)
    sync_conditions(db, as_of, ["limit_breached", "limit_unchecked"], holding)


def _checked(name: str, limits: Limits, row: Record, horizon: int) -> Iterator[Alert]:
    for setting, column in _COLUMNS.items():
        limit, what = getattr(limits, setting), setting.replace("_", " ")
        if limit and row[column] is None:
            message = f"The limit on the {what} of {name} is not checked: it has no benchmark."
            yield Alert("warning", "limit_unchecked", name, message)
        elif limit and row[column] > limit:
            level = f"{100 * limits.level:g}% " * (setting == "value_at_risk")
            figures = f"{row[column]:.2%}, against {limit:.2%}"
            message = f"{name} is over its limit: {level}{what} at horizon {horizon} is {figures}."
            yield Alert("warning", "limit_breached", f"{name} {setting}", message)
