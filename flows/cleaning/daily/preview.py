"""The doubts that a run would raise about one file, found by loading and cleaning it in a store that is thrown away."""

import re
import shutil
import tempfile
from pathlib import Path

import polars as pl

from flows.cleaning.daily.assembly import assemble_daily, assemble_money
from flows.cleaning.daily.observations import Doubt
from flows.cleaning.daily.record import CONDITIONS, record_history
from flows.feeds.expectations import QuickValidation
from flows.feeds.inspection import OVERRULED, Inspection
from flows.feeds.loader import Delivery, deliveries_in, load_deliveries
from flows.reading.grids.grid import WARNING
from flows.reading.reader import SERIES_FEEDS
from flows.store.alerts import Alert, open_alerts
from flows.store.clean import doubts_about, replace_doubts
from flows.store.database import Database
from flows.store.draft import Draft
from flows.store.files import has_daily_data
from flows.workspace.errors import CovcastError
from flows.workspace.paths import Workspace

_MOST_VALUES = 2_000_000
_MOST_STORE_BYTES, _MOST_INBOX_BYTES = 200 * 2**20, 30 * 2**20
_MOST_ALERTS = 20
_NOT_OF_A_FILE = ("no_rate", "rate_stand_in", "calendar_out_of_range")


def add_doubts_of_a_run(found: Inspection) -> None:
    """Beside the workspace's other data, unless there is too much of that to copy for a look."""
    if found.delivery.feed not in SERIES_FEEDS:
        return
    if found.n_delivered > _MOST_VALUES:
        found.description.append("  too large to clean for a look: `covcast ingest` finds spikes, splits and overlaps")
        return
    with tempfile.TemporaryDirectory(prefix="covcast-") as folder:
        scratch = Workspace(Path(folder))
        deliveries = [*_others(found, scratch), found.delivery]
        with Draft(scratch) as draft:
            load_deliveries(draft.db, scratch, deliveries, QuickValidation())
            alerts = _cleaned(draft.db, found, scratch)
            doubts = doubts_about(draft.db, found.delivery.name).filter(pl.col("reason") != OVERRULED)
    found.losses.add(doubts.with_columns(reason=pl.format("{} ({} on {})", "reason", "asset", "date")))
    messages = [alert.message for alert in alerts if _concerns(alert, found)]
    found.warnings += [WARNING + message for message in messages[:_MOST_ALERTS]]
    if len(messages) > _MOST_ALERTS:
        found.warnings.append(f"{WARNING}a run would raise {len(messages):,} alerts in all.")


def _others(found: Inspection, scratch: Workspace) -> list[Delivery]:
    if not (workspace := found.workspace):
        return []
    others = [own for own in deliveries_in(workspace, found.settings) if own.feed in SERIES_FEEDS]
    others = [own for own in others if own.name != found.delivery.name]
    store_bytes = workspace.store.stat().st_size if workspace.store.exists() else 0
    if store_bytes > _MOST_STORE_BYTES or sum(own.stamp()["size"] for own in others) > _MOST_INBOX_BYTES:
        found.description.append("  cleaned alone, since the workspace is large: `covcast ingest` finds overlaps")
        return []
    if store_bytes:
        shutil.copyfile(workspace.store, scratch.store)
    return others


def _cleaned(db: Database, found: Inspection, scratch: Workspace) -> list[Alert]:
    if not has_daily_data(db):
        doubts, alerts = list[Doubt](), list[Alert]()
        assemble_money(db, found.settings, doubts, alerts)
        replace_doubts(db, "daily", [doubt._asdict() for doubt in doubts])
        return alerts
    try:
        record_history(db, assemble_daily(db, found.workspace or scratch, found.settings))
    except CovcastError as error:
        found.description.append(f"  not cleaned: {error}")
        return []
    return [
        Alert(alert["severity"], alert["kind"], alert["subject"], alert["message"])
        for alert in open_alerts(db)
        if alert["kind"] in CONDITIONS or alert["subject"] in found.names
    ]


def _concerns(alert: Alert, found: Inspection) -> bool:
    if alert.kind in _NOT_OF_A_FILE:
        return False
    if alert.subject in found.names or found.delivery.name in alert.message:
        return True
    return any(name in alert.message and re.search(rf"\b{re.escape(name)}\b", alert.message) for name in found.names)
