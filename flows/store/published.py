"""Opening the published store to read it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb

from flows.store.database import Database
from flows.store.migrations import checked_format
from flows.workspace.errors import CovcastError, UsageError
from flows.workspace.paths import Workspace


def open_published(workspace: Workspace) -> Database:
    if not workspace.store.exists():
        raise CovcastError("This workspace has no store yet. Put prices in inbox/daily/ and type `covcast run`.")
    with explaining_failure("covcast.duckdb"):
        db = Database(workspace.store, read_only=True)
    try:
        checked_format(db)
    except CovcastError:
        db.close()
        raise
    return db


@contextmanager
def explaining_failure(name: str) -> Iterator[None]:
    """Around the opening of a file."""
    try:
        yield
    except duckdb.Error as error:
        if "lock" in str(error).lower().split():
            raise CovcastError(f"Another program has {name} open for writing; close it. ({error})") from None
        raise CovcastError(f"{name} cannot be opened; if it is damaged, restore it from a backup. ({error})") from None


def query_rows(db: Database, query: str) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The columns and rows of a user's query. The store is open read-only, and nothing may write another file."""

    def rows() -> Iterator[tuple[Any, ...]]:
        try:
            while batch := result.fetchmany(10_000):
                yield from batch
        except duckdb.Error as error:
            raise UsageError(f"The query failed. {error}") from None

    try:
        # PIVOT is parsed into a statement that creates a type, and a query.
        kinds = [statement.type.name for statement in db.connection.extract_statements(query)]
        if (
            not kinds
            or kinds[-1] not in ("SELECT", "EXPLAIN", "MULTI")
            or {"COPY", "EXPORT", "ATTACH", "LOAD"} & set(kinds)
        ):
            raise UsageError("`covcast sql` is read-only: give it a query, such as `from latest_forecast`.")
        result = db.connection.execute(query)
    except duckdb.Error as error:
        raise UsageError(f"The query failed. {error}") from None
    return [column[0] for column in result.description], rows()
