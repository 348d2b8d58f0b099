"""Keeping track of which days have been derived from which inputs, so that a night redoes only what changed."""

from datetime import date

from flows.store.database import Database
from flows.store.derived import delete_days, inputs_by_day, record_inputs
from flows.store.ticks import stored_keys


def with_pruned_days(
    db: Database, ticks: Database, feed: str, keys: list[int], inputs: dict[date, str]
) -> dict[date, str]:
    """Days whose ticks or quotes have been deleted to save space keep what was derived from them."""
    return inputs_by_day(db, feed) | inputs if set(keys) - stored_keys(ticks) else inputs


def days_to_derive(db: Database, feed: str, inputs: dict[date, str]) -> list[date]:
    """Clears the days whose inputs are new, changed or gone, and returns the first two kinds."""
    done = inputs_by_day(db, feed)
    if outdated := [day for day in done if done[day] != inputs.get(day)]:
        delete_days(db, feed, outdated)
    new = {day: inputs[day] for day in sorted(inputs) if done.get(day) != inputs[day]}
    record_inputs(db, feed, new)
    return list(new)
