"""Removing things from the store, on request."""

from datetime import date

from flows.store.database import Database
from flows.store.draft import Draft
from flows.store.matrices import delete_matrices
from flows.workspace.errors import CovcastError
from flows.workspace.paths import Workspace

_SCORED_MEMBERS = """kind = 'forecast' and name <> 'combined' and (as_of, horizon) in
    (select (as_of, horizon) from result.forecast_sets where matured_on is not null and as_of < ?)"""


def prune(draft: Draft, before: date | None) -> int:
    """Drop the matrices that have been scored, other than `combined` and the realised ones. Returns how many."""
    db, limit = draft.db, before or date.max
    count = db.value(f"select count(*) from result.matrices where {_SCORED_MEMBERS}", limit)
    with db.transaction():
        delete_matrices(db, _SCORED_MEMBERS, limit)
    draft.compact()
    return count


def forget(db: Database, workspace: Workspace, name: str) -> list[str]:
    """Stop using what a file delivered. Its rows stay in the raw layer, and issued forecasts stay as they are."""
    paths = db.column(
        "select distinct path from raw.files where in_use and (path = $1 or ends_with(path, '/' || $1))", name
    )
    if not paths:
        raise CovcastError(f"No file named {name} is in use. `covcast sql 'from files'` lists them.")
    for path in paths:
        if (workspace.root / path).exists():
            raise CovcastError(f"{path} would be loaded again tonight. Move it out of the workspace first.")
    db.run("update raw.files set in_use = false where list_contains(?, path)", paths)
    return paths
