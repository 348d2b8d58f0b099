"""50 million ticks through `covcast ingest`: python -m tests.benchmarks.ticks"""

import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import psutil
import pyarrow.parquet as pq

from flows.cleaning.exchange import Exchange
from flows.cleaning.intraday.sessions import microseconds
from tests.benchmarks.measuring import peak_memory, show, timed
from tests.flows.desk import Desk

N_DAYS, N_ASSETS, TICKS_A_DAY = 10, 20, 250_000
VARIANCE = 1e-4


def one_day(random, day):
    """In order of time, as on a tape, so that the assets are interleaved."""
    opens, closes = map(microseconds, Exchange("XNYS").hours(day))
    parts = []
    for asset in range(N_ASSETS):
        logs = np.cumsum(random.standard_normal(TICKS_A_DAY)) * np.sqrt(VARIANCE / TICKS_A_DAY)
        own = {
            "timestamp": np.sort(random.integers(opens, closes, TICKS_A_DAY)),
            "price": (100 * np.exp(logs)).round(2),
        }
        parts.append(pl.DataFrame(own).with_columns(asset=pl.lit(f"S{asset:02}"), size=100, exchange=pl.lit("N")))
    return (
        pl.concat(parts).sort("timestamp").with_columns(pl.col("timestamp").cast(pl.Datetime("us", "UTC"))).to_arrow()
    )


def write_ticks(path):
    random, days = np.random.default_rng(0), Exchange("XNYS").sessions(date(2024, 3, 4), date(2024, 4, 1))[:N_DAYS]
    first = one_day(random, days[0].item())
    with pq.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for day in days[1:].tolist():
            writer.write_table(one_day(random, day))


def main():
    n_ticks = N_DAYS * N_ASSETS * TICKS_A_DAY
    with tempfile.TemporaryDirectory() as scratch:
        desk = Desk(Path(scratch) / "ticks", "")
        write_ticks(desk.workspace.inbox / "intraday" / "tape.parquet")
        command = [sys.executable, "-m", "flows.cli", "-C", str(desk.root), "ingest"]
        seconds, peak = timed(lambda: peak_memory(psutil.Popen(command, stdout=subprocess.DEVNULL)))
        show(f"covcast ingest, {n_ticks:,} ticks in one file: memory", f"{peak / 1e9:.2f} GB", "3 GB", peak <= 3e9)
        show("its time, with the realised covariances", f"{seconds:.0f} s")
        counted = desk.value("select sum(n_ticks)::bigint from tick_counts")
        show("ticks counted", f"{counted:,}", "all", counted == n_ticks)
        ratio = desk.value("select avg(covariance) from realised_daily where asset_i = asset_j") / VARIANCE
        show("mean realised variance over the true one", f"{ratio:.3f}", "within 5%", abs(ratio - 1) < 0.05)


if __name__ == "__main__":
    main()
