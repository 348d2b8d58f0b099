"""The settings under which each forecast was issued, and the record of a replay under new ones."""

from collections.abc import Sequence
from datetime import date

from flows.store.database import Database, Record
from flows.store.origins import RECORD_TABLES, Basis
from flows.store.record import Matured
from flows.store.scripts import query


def recipes_between(db: Database, first: date, last: date) -> list[Record]:
    """The newest first."""
    return db.records(query("recipes_between"), first, last)


def add_replayed(db: Database, lag_treatment: str, sets: Sequence[tuple[Matured, Sequence[str]]]) -> None:
    """Each with its members' labels."""
    rows = [
        {name: getattr(key, name) for name in ("as_of", "horizon", "setup", "matured_on")}
        | {"lag_treatment": lag_treatment, "members": list(members)}
        for key, members in sets
    ]
    db.insert("result.replayed_sets", rows)


def replayed_spans(db: Database, basis: Basis) -> dict[int, tuple[date, date]]:
    """By horizon, the first and last date for which the replay stands in."""
    alike = "from result.replayed_sets where setup = ? and lag_treatment = ?"
    return {row[0]: row[1:] for row in db.rows(f"select horizon, min(as_of), max(as_of) {alike} group by 1", *basis)}


def forget_replay(db: Database) -> None:
    db.run("delete from result.replayed_sets")
    for table in RECORD_TABLES:
        db.run(f"delete from result.{table} where is_replayed")


def weights_earned_for(db: Database) -> str | None:
    """The fingerprint of the settings under which the record was last replayed, or found to do."""
    return db.recall("weights_earned_for")


def set_weights_earned_for(db: Database, fingerprint: str) -> None:
    db.remember("weights_earned_for", fingerprint)
