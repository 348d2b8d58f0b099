"""What is derived day by day from ticks, imported matrices and option quotes, and from which inputs."""

from datetime import date

import polars as pl

from covmodels.fingerprint import fingerprint
from flows.store.database import Database, Record
from flows.store.files import files_by_precedence
from flows.store.scripts import query

_ROWS_OF = {
    # Imported matrices share a table with those from ticks.
    "intraday": ["tick_counts where", "open_to_close where", "realised_daily where source = 'ticks' and"],
    "options": ["implied_moments where"],
}


def inputs_by_day(db: Database, feed: str) -> dict[date, str]:
    return dict(db.rows("select date, inputs from clean.derived_days where feed = ?", feed))


def record_inputs(db: Database, feed: str, inputs: dict[date, str]) -> None:
    db.insert("clean.derived_days", [{"feed": feed, "date": day, "inputs": own} for day, own in inputs.items()])


def delete_days(db: Database, feed: str, days: list[date]) -> None:
    for rows in _ROWS_OF[feed]:
        db.run(f"delete from clean.{rows} list_contains(?, date)", days)
    db.run("delete from clean.doubts where list_contains(?, date) and stage = ?", days, feed)
    db.run("delete from clean.derived_days where list_contains(?, date) and feed = ?", days, feed)


def add_tick_days(db: Database, counts: list[Record], moves: list[Record], cells: list[pl.DataFrame]) -> None:
    db.insert("clean.tick_counts", counts)
    db.insert("clean.open_to_close", moves)
    if cells:
        db.insert("clean.realised_daily", pl.concat(cells).with_columns(source=pl.lit("ticks")))


def derive_from_matrices(db: Database) -> None:
    """For realised covariances that were computed elsewhere."""
    file_ids = files_by_precedence(db, "realised")
    if db.recall("imported") != (inputs := fingerprint(file_ids)):
        db.run(query("delivered_covariances"), file_ids)
        db.run(query("derive_imported"))
        db.remember("imported", inputs)


def realised_names(db: Database) -> list[str]:
    return db.column("select distinct asset_i from clean.realised_daily")


def realised_days(db: Database) -> list[date]:
    return db.column("select distinct date from clean.realised_daily order by 1")


def realised_cells(db: Database, first: date, last: date) -> pl.DataFrame:
    """One triangle a day. An imported day hides that from ticks."""
    return db.frame(
        "select date, asset_i, asset_j, covariance from clean.realised_daily where date between ? and ?"
        " qualify source = min(source) over (partition by date)",
        *(first, last),
    )


def open_to_close(db: Database, first: date, last: date) -> dict[tuple[date, str], float]:
    rows = db.rows("select date, asset, log_return from clean.open_to_close where date between ? and ?", first, last)
    return {(day, name): value for day, name, value in rows}


def has_days_without_open(db: Database, last: date) -> bool:
    lacking = "select date from clean.realised_daily where date <= ? except select date from clean.open_to_close"
    return bool(db.rows(lacking, last))


def add_implied_moments(db: Database, moments: list[Record]) -> None:
    db.insert("clean.implied_moments", moments)


def implied_moments(db: Database) -> pl.DataFrame:
    return db.frame("from clean.implied_moments order by date")
