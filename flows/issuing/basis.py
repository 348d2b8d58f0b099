"""Which part of the record counts under today's settings."""

from datetime import date

from covmodels.engine.history.known import History
from covmodels.engine.setup import setup_of
from covmodels.engine.windows import origin_on, synchronised
from flows.store import origins
from flows.store.alerts import Alert, record_events, sync_conditions
from flows.store.database import Database
from flows.store.origins import Basis
from flows.workspace.settings import Universe

SYNCHRONISED, IGNORED = "synchronised", "ignored"

_CHANGED = (
    "This release allows for series on different clocks: forecasts and scores include lead and lag where the data "
    "shows them, and a late exchange rate or a price carried forward is a gap. Issued forecasts stay as they are. "
)
_KEPT = "This universe shows no lead or lag, so its weights and rankings carry on."
_DROPPED = (
    "This universe has lead and lag, which the earlier forecasts lacked. At a horizon of one period its weights and "
    "rankings carry on; at longer ones they start afresh, and the weights lean on that horizon's record meanwhile."
)


def basis_of(history: History, universe: Universe) -> Basis:
    setup = setup_of(history, universe.currency, universe.hedge_ratio)
    return Basis(setup, SYNCHRONISED if universe.synchronise else IGNORED)


def check_earlier_record(db: Database, history: History) -> None:
    """Once, for a store from before lead and lag were allowed for."""
    if not origins.is_lag_unchecked(db):
        return
    last = history.origins[-1]
    origin = origin_on(history, min(origins.newest_date(db) or date.max, last))
    has_lag = origin is not None and synchronised(origin, False).has_lag
    message = _CHANGED + (_DROPPED if has_lag else _KEPT)
    with db.transaction():
        origins.settle_lag(db, has_lag=has_lag)
        sync_conditions(db, last, ["unsynchronised_closes"], [])
        record_events(db, [(last, Alert("warning" if has_lag else "info", "method_changed", "lead and lag", message))])
