"""Keeping track of which days have been derived from which inputs, so that a night redoes only what changed."""

from datetime import date

from flows.store.database import Database


def with_pruned_days(
    db: Database, ticks: Database, feed: str, keys: list[int], inputs: dict[date, str]
) -> dict[date, str]:
    """Days whose ticks or quotes have been deleted to save space keep what was derived from them."""
    is_pruned = set(keys) - set(ticks.column("select file_key from files"))
    return _derived_from(db, feed) | inputs if is_pruned else inputs


def _derived_from(db: Database, feed: str) -> dict[date, str]:
    return dict(db.rows("select date, inputs from clean.derived_days where feed = ?", feed))


def days_to_derive(db: Database, feed: str, inputs: dict[date, str], tables: list[str]) -> list[date]:
    """Clears `tables` of the days whose inputs are new, changed or gone, and returns the first two kinds."""
    done = _derived_from(db, feed)
    outdated = [day for day in done if done[day] != inputs.get(day)]
    if outdated:
        of_those_days = "where list_contains(?, date)"
        for table in tables:
            # Imported matrices share a table with those from ticks.
            own = " and source = 'ticks'" if table == "clean.realised_daily" else ""
            db.run(f"delete from {table} {of_those_days}{own}", outdated)
        db.run(f"delete from clean.doubts {of_those_days} and stage = ?", outdated, feed)
        db.run(f"delete from clean.derived_days {of_those_days} and feed = ?", outdated, feed)
    days = sorted(day for day in inputs if done.get(day) != inputs[day])
    db.insert("clean.derived_days", [{"feed": feed, "date": day, "inputs": inputs[day]} for day in days])
    return days
