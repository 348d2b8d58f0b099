"""Running the flows as plain functions, without Prefect's server, worker processes or charts."""

import flows.clean
import flows.ingest
import flows.issuing.pool
import flows.monitor
import flows.monitoring.delivery
from covmodels.engine.fitting import InlinePool


def bypass_prefect(patch):
    """`patch` is a pytest.MonkeyPatch."""
    import prefect

    for kind in (prefect.Flow, prefect.Task):
        patch.setattr(kind, "__call__", lambda self, *arguments, **options: self.fn(*arguments, **options))
    patch.setattr(flows.monitor, "report", lambda workspace: None)
    patch.setattr(flows.monitoring.delivery, "emit_event", lambda *arguments, **options: None)


def fit_inline(patch):
    patch.setattr(flows.issuing.pool, "LocalPool", lambda *arguments: InlinePool())
