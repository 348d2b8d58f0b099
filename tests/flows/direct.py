"""Running the flows as plain functions, without Prefect's server, worker processes or charts."""

import shutil

import flows.clean
import flows.ingest
import flows.issuing.pool
import flows.monitor
import flows.monitoring.delivery
import flows.store.draft
from covmodels.engine.fitting import InlinePool
from flows.store.database import Database
from flows.store.migrations import migrate


def bypass_prefect(patch):
    """`patch` is a pytest.MonkeyPatch."""
    import prefect

    for kind in (prefect.Flow, prefect.Task):
        patch.setattr(kind, "__call__", lambda self, *arguments, **options: self.fn(*arguments, **options))
    patch.setattr(flows.monitor, "report", lambda workspace: None)
    patch.setattr(flows.monitoring.delivery, "emit_event", lambda *arguments, **options: None)


def fit_inline(patch):
    patch.setattr(flows.issuing.pool, "LocalPool", lambda *arguments: InlinePool())


def begin_stores_as(empty, patch):
    """Copying an empty store is far quicker than making its tables and views."""

    def opened(path):
        return Database(path if path.exists() else shutil.copyfile(empty, path))

    patch.setattr(flows.store.draft, "Database", opened)
    patch.setattr(flows.store.draft, "migrate", lambda db, is_new: migrate(db, is_new=False))
