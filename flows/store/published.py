"""Opening the published store to read it."""

from pathlib import Path

import duckdb

from flows.errors import CovcastError
from flows.store.database import Database
from flows.store.migrations import checked_format
from flows.workspace import Workspace


def open_published(workspace: Workspace) -> Database:
    if not workspace.store.exists():
        raise CovcastError("This workspace has no store yet. Put prices in inbox/daily/ and type `covcast run`.")
    db = open_or_explain(workspace.store, "covcast.duckdb", read_only=True)
    try:
        checked_format(db)
    except CovcastError:
        db.close()
        raise
    return db


def open_or_explain(path: Path, name: str, *, read_only: bool = False) -> Database:
    try:
        return Database(path, read_only=read_only)
    except duckdb.Error as error:
        if "lock" in str(error).lower().split():
            raise CovcastError(f"Another program has {name} open for writing; close it. ({error})") from None
        raise CovcastError(f"{name} cannot be opened; if it is damaged, restore it from a backup. ({error})") from None
