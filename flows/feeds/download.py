"""The feed that fetches a file from any address. Secrets come from the environment, and no message shows them."""

import logging
import os
import re
import time
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

import httpx

from flows.reading.grids.grid import NoRows
from flows.reading.grids.unpack import MOST_BYTES, digest
from flows.reading.reader import Reading
from flows.store.database import Database
from flows.store.files import last_date_under
from flows.workspace import clock
from flows.workspace.errors import UnreadableFile
from flows.workspace.files import move_into_place
from flows.workspace.paths import Workspace
from flows.workspace.settings import Download, Fetching, Settings

OVERLAP = timedelta(days=14)
Result = TypeVar("Result")


class FetchFailed(Exception):
    def __init__(self, reason: str, *, may_pass: bool = False, wait: float = 0) -> None:
        super().__init__(reason)
        self.may_pass, self.wait = may_pass, wait


def with_secrets(text: str) -> str:
    """${NAME} becomes that environment variable."""

    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise FetchFailed(f"the environment variable {match[1]} is not set")
        return os.environ[match[1]]

    # httpx logs every address that it calls.
    for name in ("httpx", "httpcore"):
        logging.getLogger(name).setLevel(logging.WARNING)
    return re.sub(r"\$\{(\w+)\}", value, text)


def patiently(request: Callable[[], Result], fetching: Fetching) -> Result:
    """After a pause, and again with longer pauses while the trouble may pass."""
    attempt, wait = 0, 0.0
    while True:
        time.sleep(max(fetching.pause * 2**attempt, min(wait, 120)))
        try:
            return request()
        except FetchFailed as failure:
            if not failure.may_pass or attempt == fetching.retries:
                raise
            attempt, wait = attempt + 1, failure.wait


def download(db: Database, workspace: Workspace, settings: Settings, name: str, source: Download) -> None:
    """Keeps the reply under downloads/ if it is a readable table."""
    folder, fetching = workspace.downloads / source.feed / name, settings.fetching
    last = last_date_under(db, f"downloads/{source.feed}/{name}/{name}")
    today = clock.now().date()
    start = min(last, today) - OVERLAP if last else date.fromisoformat(fetching.start)
    address = with_secrets(source.url.replace("{start}", str(start)).replace("{end}", str(today)))
    headers = {key: with_secrets(value) for key, value in source.headers.items()}
    target, partial = folder / name, folder / ".partial" / name
    partial.parent.mkdir(parents=True, exist_ok=True)
    try:
        patiently(lambda: _save(address, headers, partial, fetching.timeout), fetching)
        try:
            for _ in Reading(partial, source.feed, settings.feed(source.feed).format_of(name)).batches():
                pass
        except NoRows as error:
            raise FetchFailed(str(error).replace("it is", "the reply is", 1)) from None
        except UnreadableFile as error:
            raise FetchFailed(f"the reply is not data: {_without_secrets(str(error), source)}") from None
        if not target.exists() or digest(target) != digest(partial):
            move_into_place(partial, target)
        else:
            target.touch()
    finally:
        partial.unlink(missing_ok=True)


def _without_secrets(text: str, source: Download) -> str:
    """A server may repeat the request in its reply, which a message may quote."""
    names = re.findall(r"\$\{(\w+)\}", " ".join([source.url, *source.headers.values()]))
    secrets = [os.environ[name] for name in names] + list(source.headers.values())
    # An address or a header that comes whole from the environment holds its secret in one part.
    parts = [part for secret in secrets for part in re.split(r"[\s/?&=:@]", secret) if len(part) > 5]
    for secret in filter(None, [*secrets, *parts]):
        text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return text


def _save(address: str, headers: dict[str, str], path: Path, timeout: float) -> None:
    deadline = time.monotonic() + 10 * timeout
    try:
        # A redirect could carry secret headers to another host.
        with httpx.stream("GET", address, headers=headers, timeout=timeout, follow_redirects=not headers) as reply:
            status, wait = reply.status_code, reply.headers.get("retry-after", "")
            if status != httpx.codes.OK:
                reason = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}"
                raise FetchFailed(
                    reason, may_pass=status == 429 or status >= 500, wait=int(wait) if wait.isdigit() else 0
                )
            with path.open("wb") as output:
                for block in reply.iter_bytes():
                    output.write(block)
                    if output.tell() > MOST_BYTES or time.monotonic() > deadline:
                        raise FetchFailed("the reply is too large or too slow")
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        # The error's own text may quote the address.
        raise FetchFailed(f"the request failed with {type(error).__name__}", may_pass=True) from None
