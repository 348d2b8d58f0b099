"""One turn at writing to a workspace: its lock, its private copy of the store, and the record of the run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from flows.store.database import WRITE_ERRORS, Database, StoreError
from flows.store.draft import Draft
from flows.store.lock import writer_lock
from flows.store.runs import Run, record_end, record_start
from flows.workspace.errors import CovcastError
from flows.workspace.paths import Workspace
from flows.workspace.settings import Settings
from flows.workspace.settings_file import read_settings

Part = TypeVar("Part")

_OPEN: dict[Path, "Job"] = {}


@dataclass
class Job:
    workspace: Workspace
    settings: Settings
    draft: Draft
    run: Run
    resources: ExitStack
    n_tasks: int = 0
    reason_to_stop: CovcastError | None = None
    """Another thread may set it."""
    _parts: dict[Callable[..., Any], Any] = field(default_factory=dict)

    @property
    def db(self) -> Database:
        return self.draft.db

    def stop_if_asked(self) -> None:
        if self.reason_to_stop:
            raise self.reason_to_stop

    def between_dates(self) -> None:
        self.stop_if_asked()
        self.draft.save_if_due()

    def part(self, make: Callable[["Job"], Part]) -> Part:
        """Something that several tasks need, made for the first that asks."""
        if make not in self._parts:
            self._parts[make] = make(self)
        return self._parts[make]


@contextmanager
def open_job(folder: str | Path, command: str, *, forced: bool = False, wait: float = 0) -> Iterator[Job]:
    """A call inside another joins its job. The outermost records the run and publishes, after a failure too."""
    workspace = Workspace.at(folder)
    if workspace.root in _OPEN:
        yield _OPEN[workspace.root]
        return
    settings = read_settings(workspace.settings_file)
    try:
        with ExitStack() as resources:
            resources.enter_context(writer_lock(workspace, command, max(wait, settings.compute.lock_wait)))
            draft = resources.enter_context(Draft(workspace))
            job = _OPEN[workspace.root] = Job(workspace, settings, draft, Run(command, forced), resources)
            record_start(job.db, job.run, settings.for_the_record())
            try:
                yield job
            except BaseException as error:
                with suppress(StoreError, OSError):
                    record_end(job.db, job.run, "failed", str(error) or type(error).__name__)
                    draft.publish()
                raise
            record_end(job.db, job.run, "ok")
            draft.publish()
    except WRITE_ERRORS as error:
        raise CovcastError(
            f"Writing to the workspace failed: {error}. The published store is whole. "
            "Check the free space and permissions, then run again."
        ) from error
    finally:
        _OPEN.pop(workspace.root, None)


def current_job(folder: str | Path) -> Job:
    """For tasks, which are given a path and run inside their flow's job."""
    return _OPEN[Workspace.at(folder).root]
