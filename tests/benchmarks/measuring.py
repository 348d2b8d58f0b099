"""Timing, and printing a figure beside its target."""

import time


def timed(work, repeats=1):
    """The least time of `repeats` calls, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def show(what, figure, target="", holds=None):
    verdict = {None: "", True: "ok", False: "MISSED"}[None if holds is None else bool(holds)]
    print(f"{what:<62} {figure:<44} {target:<18} {verdict}".rstrip(), flush=True)
