"""Child processes that cannot outlive their parent."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

COLLECT_EVERY = 50_000
"""Allocations. At Python's own 700, the collector takes a quarter of the time of the imports."""
_PARENT = "COVCAST_PARENT_PROCESS"


def start_module(
    module: str, *arguments: object, environment: dict[str, str], **options: Any
) -> subprocess.Popen[bytes]:
    """Runs the module's `main` in a session of its own, so that Ctrl-C reaches the parent alone."""
    code = (
        f"import gc, sys; gc.set_threshold({COLLECT_EVERY}); sys.path.append({str(Path(__file__).parents[2])!r}); "
        f"from {module} import main; main()"
    )
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code, *map(str, arguments)],
        env={**os.environ, **environment, _PARENT: str(os.getpid())},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        **options,
    )


def end_with_parent() -> None:
    """For a process that `start_module` began."""
    parent = int(os.environ[_PARENT])

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def stop(process: subprocess.Popen[bytes], grace: float = 0) -> None:
    """With its children. `grace` is how long it may take to stop by itself."""
    try:
        if grace and process.poll() is None:
            process.terminate()
            process.wait(grace)
    except subprocess.TimeoutExpired:
        pass
    try:
        os.killpg(process.pid, signal.SIGKILL)
    except (ProcessLookupError, PermissionError):
        process.kill()
    process.wait()
