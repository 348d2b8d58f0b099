"""The store's format: numbered migrations for its tables, and views that are remade whenever they change."""

from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import duckdb

from flows.errors import CovcastError
from flows.fingerprint import fingerprint
from flows.store.database import Database


def sql_folder() -> Path:
    # An installation carries the folder as a package; in a checkout it lies beside the code.
    beside = Path(__file__).parents[2] / "sql"
    return (
        beside if (beside / "migrations").is_dir() or not find_spec("covcast_sql") else Path(str(files("covcast_sql")))
    )


def _scripts(folder: str) -> list[str]:
    return [path.read_text(encoding="utf-8") for path in sorted((sql_folder() / folder).glob("*.sql"))]


def checked_format(db: Database) -> int:
    """The store's format version. A newer one than this release knows is refused."""
    known = len(_scripts("migrations"))
    try:
        found = int(db.value("select version from meta.format"))
    except (duckdb.CatalogException, duckdb.BinderException):
        raise CovcastError("covcast.duckdb was not written by covcast. Move it out of the workspace.") from None
    if found > known:
        raise CovcastError(f"The store has format {found}, and this covcast knows up to {known}. Upgrade covcast.")
    return found


def migrate(db: Database, *, is_new: bool) -> None:
    migrations, views = _scripts("migrations"), _scripts("views")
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
