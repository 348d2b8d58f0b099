"""Ten million daily rows, from a long CSV file, through `covcast ingest`."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import numpy as np
import polars as pl
import psutil

from flows.store.published import open_published
from flows.workspace import Workspace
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


def peak_memory(command):
    """In GB: of the command, and of it together with the Prefect server that it starts."""
    own = together = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                sizes = [member.memory_info().rss for member in (process, *process.children(recursive=True))]
                own, together = max(own, sizes[0]), max(together, sum(sizes))
            time.sleep(0.05)
        if process.returncode:
            raise SystemExit("covcast ingest failed")
    return own / 1e9, together / 1e9


def main():
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace.create(folder)
        write_prices(workspace.inbox / "daily" / "prices.csv")
        command = [sys.executable, "-m", "flows.cli", "-C", folder, "ingest"]
        seconds, (own, together) = timed(lambda: peak_memory(command))
        with open_published(workspace) as db:
            assert db.value("select count(*) from returns") == N_ASSETS * (N_DAYS - 1)
    what = f"ingest of {N_ASSETS * N_DAYS:,} daily rows"
    show(f"{what}: time", f"{seconds:.1f} s", f"under {MOST_SECONDS} s", seconds < MOST_SECONDS)
    figure = f"{together:.2f} GB ({own:.2f} without Prefect's server)"
    show(f"{what}: peak memory", figure, f"under {MOST_GB} GB", together < MOST_GB)


if __name__ == "__main__":
    main()
