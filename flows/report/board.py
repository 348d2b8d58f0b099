"""The run in Prefect's UI that holds a job's artifacts and progress."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from typing import Any

import httpx
from prefect import get_client
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.context import FlowRunContext

from covmodels.fingerprint import fingerprint
from covmodels.progress import progress
from flows.workspace.paths import Workspace

_SECONDS_BETWEEN_UPDATES = 5


class Board:
    """It belongs to the flow run in which it is made. Outside one, it shows nothing."""

    def __init__(self, workspace: Workspace) -> None:
        context = FlowRunContext.get()
        self._run_id = context.flow_run.id if context and context.flow_run else None
        self._name = workspace.root.name
        # A key is shared by a whole server, and two workspaces' folders may have one name.
        words = re.findall("[a-z0-9]+", self._name.lower())
        self._suffix = "-".join([*words, fingerprint(str(workspace.root))[:4]])

    def name_for(self, as_of: date) -> None:
        if self._run_id:
            with get_client(sync_client=True) as client:
                client.set_flow_run_name(self._run_id, f"{self._name} {as_of}")

    def leave(self, kind: str, key: str, data: Any, description: str) -> Any:
        """Returns the artifact's id."""
        if not self._run_id:
            return None
        artifact = ArtifactCreate(
            type=kind, key=f"{key}-{self._suffix}", data=data, description=description, flow_run_id=self._run_id
        )
        with get_client(sync_client=True) as client:
            return client.create_artifact(artifact).id

    @contextmanager
    def progress(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        """On the terminal too. Call what it yields with the count so far."""
        artifact, shown = self.leave("progress", label.lower(), 0.0, label) if total else None, time.monotonic()

        def show(done: int) -> None:
            nonlocal shown
            shown = time.monotonic()
            if artifact:
                with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
                    client.update_artifact(artifact, ArtifactUpdate(data=100 * done / total))

        def advance(done: int) -> None:
            on_terminal(done)
            if time.monotonic() > shown + _SECONDS_BETWEEN_UPDATES:
                show(done)

        with progress(label, total) as on_terminal:
            yield advance
        show(total)
