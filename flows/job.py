"""One turn at writing to a workspace: its lock, its private copy of the store, and the record of the run."""

import json
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from flows import clock
from flows.errors import CovcastError
from flows.settings import Settings
from flows.store.database import Database
from flows.store.draft import Draft
from flows.store.lock import writer_lock
from flows.workspace import Workspace

if TYPE_CHECKING:
    from flows.engine.forecaster import Forecaster
    from flows.quality.history import History

_OPEN: dict[Path, "Job"] = {}


@dataclass
class Job:
    workspace: Workspace
    settings: Settings
    draft: Draft
    resources: ExitStack
    command: str
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    started_at: datetime = field(default_factory=clock.now)
    n_tasks: int = 0
    forecaster: "Forecaster" = field(init=False, repr=False)
    as_of: date | None = None
    notes: list[str] = field(default_factory=list)
    """What the run's record and summary should say."""
    timings: dict[str, float] = field(default_factory=dict)

    @property
    def db(self) -> Database:
        return self.draft.db

    @cached_property
    def history(self) -> "History":
        """Everything loaded so far. Ask for it only after loading."""
        from flows.quality.assembly import assemble_history

        return assemble_history(self.db, self.workspace, self.settings)

    def start_forecaster(self) -> None:
        """Called early, it finds a wrong model name at once, and its worker is ready by the time the data is."""
        from flows.engine.forecaster import Forecaster

        if not hasattr(self, "forecaster"):
            self.forecaster = Forecaster(self, may_use_cluster=self.command == "backfill")

    @contextmanager
    def timed(self, step: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.timings[step] = round(self.timings.get(step, 0) + time.perf_counter() - began, 4)


@contextmanager
def open_job(folder: str | Path, command: str, *, forced: bool = False, wait: float = 0) -> Iterator[Job]:
    """A call inside another joins its job. The outermost records the run and publishes, after a failure too."""
    workspace = Workspace.at(folder)
    if workspace.root in _OPEN:
        yield _OPEN[workspace.root]
        return
    settings = workspace.read_settings()
    try:
        with ExitStack() as resources:
            resources.enter_context(writer_lock(workspace, command, max(wait, settings.compute.lock_wait)))
            job = _OPEN[workspace.root] = Job(
                workspace, settings, resources.enter_context(Draft(workspace)), resources, command
            )
            _record_start(job, forced)
            try:
                yield job
            except BaseException as error:
                with suppress(duckdb.Error, OSError):
                    _finish(job, "failed", str(error) or type(error).__name__)
                raise
            _finish(job, "ok")
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException, OSError) as error:
        raise CovcastError(
            f"Writing to the workspace failed: {error}. The published store is whole. "
            "Check the free space and permissions, then run again."
        ) from error
    finally:
        _OPEN.pop(workspace.root, None)


def current_job(folder: str | Path) -> Job:
    """For tasks, which are given a path and run inside their flow's job."""
    return _OPEN[Workspace.at(folder).root]


def _record_start(job: Job, forced: bool) -> None:
    job.db.run("update meta.runs set status = 'interrupted' where status = 'running'")
    job.db.run(
        "insert into meta.runs (run_id, command, status, started_at, forced, settings, version)"
        " values (?, ?, 'running', ?, ?, ?, ?)",
        job.run_id,
        job.command,
        clock.now(),
        forced,
        job.settings.for_the_record(),
        version("covcast"),
    )


def _finish(job: Job, status: str, *messages: str) -> None:
    job.db.run(
        "update meta.runs set status = ?, as_of = ?, finished_at = ?, message = ?, timings = ? where run_id = ?",
        status,
        job.as_of,
        clock.now(),
        " ".join([*messages, *job.notes]),
        json.dumps(job.timings),
        job.run_id,
    )
    job.draft.publish()
