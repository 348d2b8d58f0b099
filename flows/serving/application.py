"""The Prefect server's own process."""

import asyncio
import gc
import socket
import sys
from typing import Any

from flows.workspace.processes import end_with_parent

_BUSY, _MOST_TRIES, _PAUSE = 503, 20, 0.025
_USED_BY_A_RUN = ("/flows", "/flow_runs", "/task_runs", "/logs", "/artifacts", "/admin", "/csrf-token", "/events")


def patient(application: Any) -> Any:
    """SQLite refuses a write at once if another has come between, and Prefect's client then sleeps for two seconds.

    So a refused request is tried again here, after moments.
    """

    async def serve(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] != "http":
            return await application(scope, receive, send)
        body = [await receive()]
        while body[-1].get("more_body"):
            body.append(await receive())
        for n_left in reversed(range(_MOST_TRIES)):
            attempt = _Attempt(body, receive, send, may_fail=n_left > 0)
            try:
                await application(dict(scope), attempt.receive, attempt.send)
            except Exception:
                # The error is raised after the refusal has been sent.
                if not attempt.is_refused:
                    raise
            if not attempt.is_refused:
                break
            await asyncio.sleep(_PAUSE)
        return None

    return serve


class _Attempt:
    def __init__(self, body: list[Any], receive: Any, send: Any, *, may_fail: bool) -> None:
        self._unread, self._receive, self._send, self._may_fail, self.is_refused = (
            [*body],
            receive,
            send,
            may_fail,
            False,
        )

    async def receive(self) -> Any:
        return self._unread.pop(0) if self._unread else await self._receive()

    async def send(self, message: Any) -> None:
        self.is_refused = self.is_refused or (self._may_fail and message.get("status") == _BUSY)
        if not self.is_refused:
            await self._send(message)


def main() -> None:
    end_with_parent()
    import uvicorn
    from prefect.server.api import server

    # FastAPI prepares a group of routes when a request first passes it, so those that a run uses go first.
    if routers := getattr(server, "API_ROUTERS", None):
        vars(server)["API_ROUTERS"] = sorted(routers, key=lambda router: router.prefix not in _USED_BY_A_RUN)
    # A server for one command has no schedule to keep, and no UI.
    application = patient(server.create_app(ephemeral=sys.argv[2] != "True"))
    gc.freeze()
    configuration = uvicorn.Config(application, log_level="warning", timeout_graceful_shutdown=2, interface="asgi3")
    uvicorn.Server(configuration).run([socket.socket(fileno=int(sys.argv[1]))])
