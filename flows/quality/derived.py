"""Keeping track of which days have been derived from which inputs, so that a night redoes only what changed."""

from datetime import date

from flows.store.database import Database


def days_to_derive(db: Database, feed: str, inputs: dict[date, str], tables: list[str]) -> list[date]:
    """Clears `tables` of the days whose inputs are new, changed or gone, and returns the first two kinds."""
    done = dict(db.rows("select date, inputs from clean.derived_days where feed = ?", feed))
    outdated = [day for day in done if done[day] != inputs.get(day)]
    if outdated:
        own = {
            "clean.realised_daily": " and source = 'ticks'",
            "clean.doubts": " and stage = $2",
            "clean.derived_days": " and feed = $2",
        }
        for table in (*tables, "clean.doubts", "clean.derived_days"):
            condition = "list_contains($1, date)" + own.get(table, "")
            db.run(f"delete from {table} where {condition}", outdated, *[feed] * ("$2" in condition))
    days = sorted(day for day in inputs if done.get(day) != inputs[day])
    db.insert("clean.derived_days", [{"feed": feed, "date": day, "inputs": inputs[day]} for day in days])
    return days
