"""What a run did, in a few sentences."""

from datetime import date

from covmodels.wording import counted, listed
from flows.issuing.recipe import Recipe, issued_recipes
from flows.store.database import Database
from flows.store.names import names_by_id
from flows.store.origins import StoredOrigin, issued_dates, newest_origin


def happenings(db: Database, before: StoredOrigin | None, dates: list[date]) -> list[str]:
    """`before` was the newest origin when the run began, and `dates` are those that it set out to issue."""
    after, issued, lines = newest_origin(db), sorted(set(dates) & issued_dates(db)), []
    if len(issued) > 1:
        verb = "Caught up" if before and issued[0] > before.as_of else "Issued"
        lines.append(f"{verb} {counted(len(issued), 'date')}, from {issued[0]} to {issued[-1]}.")
    if before and after:
        names = names_by_id(db)
        for verb, these, those in (("Joined", after, before), ("Left", before, after)):
            if changed := sorted(names[number] for number in {*these.asset_ids} - {*those.asset_ids}):
                lines.append(f"{verb}: {listed(changed, 10)}.")
    return lines


def changed_settings(db: Database, before: StoredOrigin | None, recipe: Recipe, n_replayed: int) -> list[str]:
    changes = before and recipe.changes_from(issued_recipes(db, before.as_of, before.as_of)[before.as_of])
    lines = [f"Settings changed: {'; '.join(changes)}."] if changes else []
    if n_replayed:
        lines.append(f"Replayed {counted(n_replayed, 'date')} to earn the weights and rankings; nothing was replaced.")
    return lines
