"""Finding or starting a Prefect server. Import nothing from Prefect before this has set the environment."""

import base64
import json
import os
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import httpx

from flows.workspace.errors import CovcastError
from flows.workspace.paths import Workspace
from flows.workspace.processes import start_module, stop

LOOPBACK = "127.0.0.1"
_SECONDS_TO_START = 180
_certificates = cache(httpx.create_ssl_context)
"""Reading them takes far longer than a request."""


class Server:
    """The team's server if PREFECT_API_URL is set, else the one that `serve` runs, else one for this command alone."""

    def __init__(self, workspace: Workspace) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._home = workspace.private / "prefect"

    @contextmanager
    def joined(self) -> Iterator["Server"]:
        if os.environ.get("PREFECT_API_URL") or self.join_serve():
            yield self
        else:
            with self.started(LOOPBACK, 0, is_lasting=False):
                yield self

    def join_serve(self) -> bool:
        with suppress(OSError, ValueError):
            known = json.loads((self._home / "serving.json").read_text())
            os.kill(known.pop("process"), 0)
            if _answers(known):
                os.environ.update(known)
                return True
        return False

    @contextmanager
    def started(self, host: str, port: int, *, is_lasting: bool) -> Iterator[None]:
        """It starts in the background; `wait` returns once it answers."""
        self._home.mkdir(parents=True, exist_ok=True)
        try:
            listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            raise CovcastError(
                f"The server cannot listen on {host}, port {port}: {error.strerror}. Choose another --port."
            ) from None
        reachable = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
        address = f"http://{f'[{reachable}]' if ':' in reachable else reachable}:{listener.getsockname()[1]}"
        for_clients = {"PREFECT_API_URL": f"{address}/api", "PREFECT_HOME": str(self._home)}
        if password := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
            for_clients["PREFECT_API_AUTH_STRING"] = password
        os.environ.update(for_clients)
        for variable in ("NO_PROXY", "no_proxy"):
            os.environ[variable] = ",".join(filter(None, [os.environ.get(variable), reachable]))
        own = {
            "PREFECT_SERVER_UI_ENABLED": str(is_lasting),
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self._home / "ui"),
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(is_lasting),
            "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": str(is_lasting),
            "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": str(is_lasting),
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10",
            # Prefect rounds these down to whole seconds, and spins on zero.
            "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
            "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
            # Pages of other sites must not be able to reach the API through the user's browser.
            "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address,
        }
        with listener, (self._home / "server.log").open("w") as log:
            descriptor = listener.fileno()
            self._process = process = start_module(
                "flows.serving.application",
                descriptor,
                is_lasting,
                environment=own,
                pass_fds=[descriptor],
                stdout=log,
                stderr=log,
            )
        record = self._home / "serving.json"
        try:
            if is_lasting:
                record.touch(0o600)
                record.write_text(json.dumps(for_clients | {"process": os.getpid()}))
            yield
        finally:
            if is_lasting:
                record.unlink(missing_ok=True)
            stop(process, grace=10)

    @property
    def is_ours(self) -> bool:
        return self._process is not None

    @property
    def has_died(self) -> bool:
        return self._process is not None and self._process.poll() is not None

    @property
    def is_gone(self) -> bool:
        """Not merely slow."""
        if self.is_ours:
            return self.has_died
        try:
            _health(dict(os.environ), 2)
        except httpx.HTTPError as error:
            return isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
        return False

    def wait(self) -> None:
        deadline = time.monotonic() + (_SECONDS_TO_START if self.is_ours else 0)
        while not _answers(dict(os.environ), _SECONDS_TO_START if self.is_ours else 20):
            if self.has_died or time.monotonic() > deadline:
                own = f"The Prefect server did not start; see {self._home / 'server.log'}."
                raise CovcastError(
                    own
                    if self.is_ours
                    else "No Prefect server answers at PREFECT_API_URL. Start it, or unset that variable."
                )
            time.sleep(0.1)


def _answers(environment: dict[str, str], timeout: float = 5) -> bool:
    try:
        return _health(environment, timeout) < 500
    except (httpx.HTTPError, httpx.InvalidURL):
        return False


def _health(environment: dict[str, str], timeout: float) -> int:
    headers = {}
    if password := environment.get("PREFECT_API_AUTH_STRING"):
        headers["authorization"] = "Basic " + base64.b64encode(password.encode()).decode()
    address = f"{environment['PREFECT_API_URL'].rstrip('/')}/health"
    return httpx.get(address, headers=headers, timeout=timeout, verify=_certificates()).status_code
