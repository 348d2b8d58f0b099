"""Ten million daily rows, from a long CSV file, through `covcast ingest`."""

import itertools
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import numpy as np
import polars as pl
import psutil

from flows.store.published import open_published
from flows.workspace.paths import Workspace
from tests.benchmarks.measuring import show, timed

N_ASSETS, N_DAYS = 2000, 5000
MOST_SECONDS, MOST_GB = 60, 2


def write_prices(path):
    """In order of date, as a file that grows each night is."""
    random, names = np.random.default_rng(0), pl.Series([f"S{k:04}" for k in range(N_ASSETS)])
    levels = np.full(N_ASSETS, np.log(100))
    with path.open("wb") as output:
        for index, day in enumerate(np.busday_offset("2005-01-03", np.arange(N_DAYS)).tolist()):
            levels += 0.01 * (random.standard_normal() + random.standard_normal(N_ASSETS))
            rows = pl.select(date=day, asset=names, price=pl.Series(np.exp(levels)))
            rows.write_csv(output, include_header=not index, float_precision=4)


def watched(command):
    """Peak GB of the command, the same together with the Prefect server that it starts, and its processor seconds."""
    own = together = busy = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        for tick in itertools.count():
            if process.poll() is not None:
                break
            with suppress(psutil.Error):
                # Listing the children is slow, and would take time from the command.
                if tick % 20 == 0:
                    children = process.children(recursive=True)
                size, busy = process.memory_info().rss, sum(process.cpu_times()[:2])
                own = max(own, size)
                together = max(together, size + sum(child.memory_info().rss for child in children))
            time.sleep(0.1)
        if process.returncode:
            raise SystemExit("covcast ingest failed")
    return own / 1e9, together / 1e9, busy


def main():
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace.create(folder)
        write_prices(workspace.inbox / "daily" / "prices.csv")
        command = [sys.executable, "-m", "flows.cli", "-C", folder, "ingest"]
        seconds, (own, together, busy) = timed(lambda: watched(command))
        with open_published(workspace) as db:
            assert db.value("select count(*) from returns") == N_ASSETS * (N_DAYS - 1)
    what = f"ingest of {N_ASSETS * N_DAYS:,} daily rows"
    figure = f"{seconds:.1f} s ({busy:.1f} s of processor time)"
    show(f"{what}: time", figure, f"under {MOST_SECONDS} s", seconds < MOST_SECONDS)
    figure = f"{together:.2f} GB ({own:.2f} without Prefect's server)"
    show(f"{what}: peak memory", figure, f"under {MOST_GB} GB", together < MOST_GB)


if __name__ == "__main__":
    main()
