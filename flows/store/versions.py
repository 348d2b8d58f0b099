"""What becomes of a file's earlier versions when it is delivered again."""

from flows.store.database import Database
from flows.store.scripts import query

_DAYS_NEVER_THINNED = 100
_COLUMNS = {
    "observations": "series_id, date, delivered",
    "covariances": "date, asset_i, asset_j, covariance",
    "positions": "date, portfolio, asset, kind, amount",
    "bars": "series_id, date, open, high, low, close",
}
_THINNED = {"observations": "series_id, date, value", "bars": _COLUMNS["bars"]}


def retire_earlier_versions(db: Database, batch: int) -> None:
    """A file that is rewritten with its whole history replaces itself. One with only the last days adds to it."""
    replaced = db.rows(query("replaced_versions"), batch, _DAYS_NEVER_THINNED)
    if not replaced:
        return
    old_ids, new_ids, statuses = map(list, zip(*replaced, strict=True))
    db.run("update raw.files set in_use = false where list_contains(?, file_id)", old_ids)
    failures = [file_id for file_id, status in zip(old_ids, statuses, strict=True) if status == "set_aside"]
    for table in ("raw.files", "raw.rejected"):
        db.run(f"delete from {table} where list_contains(?::integer[], file_id)", failures)
    for table, columns in _COLUMNS.items():
        db.run(query("delete_repeated_rows").format(table=table, columns=columns), old_ids, new_ids)


def thin_rolling_versions(db: Database, batch: int) -> None:
    """A window of years that rolls on each night would be stored anew each night, so what it repeats is kept once.

    Each version keeps its first months, where it is joined to the version before it.
    """
    if pairs := db.rows(query("rolling_versions"), batch, _DAYS_NEVER_THINNED):
        for table, columns in _THINNED.items():
            db.run(
                query("thin_rolling_versions").format(table=table, columns=columns),
                *map(list, zip(*pairs, strict=True)),
            )
