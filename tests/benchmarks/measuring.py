"""Time and memory, and printing a figure beside its target."""

import time
from contextlib import suppress

import psutil


def timed(work, repeats=1):
    """The least time of `repeats` calls, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def peak_memory(process):
    """Waits for a psutil.Popen to succeed. In bytes, with all that it starts, sampled five times a second."""
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(own.memory_info().rss for own in (process, *process.children(recursive=True))))
        time.sleep(0.2)
    assert process.returncode == 0
    return peak


def show(what, figure, target="", holds=None):
    verdict = {None: "", True: "ok", False: "MISSED"}[None if holds is None else bool(holds)]
    print(f"{what:<62} {figure:<44} {target:<18} {verdict}".rstrip(), flush=True)
