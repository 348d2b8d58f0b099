"""The store's format: numbered migrations for its tables, and views that are remade whenever they change."""

import duckdb

from covmodels.fingerprint import fingerprint
from flows.store.database import Database
from flows.store.scripts import scripts_in
from flows.workspace.errors import CovcastError


def newest_format() -> int:
    return len(scripts_in("migrations"))


def checked_format(db: Database) -> int:
    """The store's format version. A newer one than this release knows is refused."""
    known = newest_format()
    try:
        found = int(db.value("select version from meta.format"))
    except (duckdb.CatalogException, duckdb.BinderException):
        raise CovcastError("covcast.duckdb was not written by covcast. Move it out of the workspace.") from None
    if found > known:
        raise CovcastError(f"The store has format {found}, and this covcast knows up to {known}. Upgrade covcast.")
    return found


def migrate(db: Database, *, is_new: bool) -> None:
    migrations, views = scripts_in("migrations"), scripts_in("views")
    found = 0 if is_new else checked_format(db)
    with db.transaction():
        for number, script in enumerate(migrations[found:], found + 1):
            db.run(script)
            db.run("update meta.format set version = ?", number)
        if found < len(migrations) or db.recall("views") != fingerprint(views):
            # Views are made in the order of their file names. Macros read views, so they come last.
            for script in sorted(views, key=lambda script: "replace macro" in script):
                db.run(script)
            db.remember("views", fingerprint(views))
