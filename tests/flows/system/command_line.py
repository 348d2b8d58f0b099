"""The installed command, and a workspace that `covcast serve` is serving."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import psutil

COMMAND = [sys.executable, "-m", "flows.cli"]


def environment(**more):
    return {
        name: value for name, value in os.environ.items() if not name.startswith("PREFECT_") or value == "false"
    } | more


def covcast(root, *arguments, command=COMMAND, **variables):
    call = [*command, "-C", str(root), *map(str, arguments)]
    return subprocess.run(call, capture_output=True, text=True, env=environment(**variables), timeout=900, check=False)


def eventually(probe, seconds=240):
    """The first true result of `probe`."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if found := probe():
                return found
        except (OSError, ValueError, httpx.HTTPError):
            pass
        time.sleep(0.3)
    raise TimeoutError(f"{probe} did not come true")


def listed(api, what, **filters):
    return httpx.post(f"{api}/{what}/filter", json=filters, timeout=30).raise_for_status().json()


@contextmanager
def serving(root, command=COMMAND, **variables):
    """Yields the API's address. On the way out, checks that it stops cleanly and leaves no process."""
    call = [*command, "-C", str(root), "serve", "--port", "0"]
    process = subprocess.Popen(call, env=environment(**variables), cwd=root)
    try:
        record = root / ".covcast" / "prefect" / "serving.json"
        api = eventually(lambda: json.loads(record.read_text()))["PREFECT_API_URL"]
        eventually(lambda: len(listed(api, "deployments")) == 3)
        yield api
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert process.wait(90) == 0
        assert eventually(lambda: not any(map(_is_alive, family)), 10)
    finally:
        process.kill()


def _is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
