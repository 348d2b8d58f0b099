"""What nights, backfills and commands cost, with default settings: python -m tests.benchmarks.nights [PART ...]"""

import json
import os
import shutil
import subprocess
import sys
import time
from functools import partial

import polars as pl
import psutil

from flows.job.turn import open_job
from flows.store.origins import DATED_TABLES, RECORD_TABLES
from tests.benchmarks.measuring import peak_memory, show, timed
from tests.benchmarks.panels import FOLDER, WINDOW, panel
from tests.flows.desk import Desk
from tests.flows.system.command_line import COMMAND, covcast, environment, serving

YEAR = 252
SHORT_WARM_UP = "[forecast]\nwarm_up = 300\n"
"""Enough for forecasts of every horizon to mature."""
_OF_MATRICES = {"cells": ["matrix_id"], "rounded": ["matrix_id", "source_id"], "rounded_cells": ["source_id"]}


def measured(desk, *arguments, cores=None, **variables):
    """Seconds, and the peak memory in GB of the command with all its processes."""
    began = time.perf_counter()
    process = psutil.Popen(
        [*COMMAND, "-C", str(desk.root), *map(str, arguments)],
        env=environment(**variables),
        stdout=subprocess.DEVNULL,
        preexec_fn=cores and (lambda: os.sched_setaffinity(0, cores)),
    )
    peak = peak_memory(process)
    return time.perf_counter() - began, peak / 1e9


def timings(desk):
    return json.loads(desk.value("select timings from runs order by started_at desc limit 1"))


def megabytes(desk):
    return desk.workspace.store.stat().st_size / 1e6


def pad(desk, n_dates):
    """Copies scored dates into the past until the store holds this many. Fitting them all would take hours."""
    with open_job(desk.root, "benchmark") as job:
        db = job.db
        while (missing := n_dates - db.value("select count(*) from result.origins")) > 0:
            chosen = db.column(
                "select as_of from result.forecast_sets group by 1"
                " having count(matured_on) = count(*) order by 1 limit ?",
                missing,
            )
            shift = (chosen[-1] - db.value("select min(as_of) from result.origins")).days + 7
            offset, rows = db.value("select max(matrix_id) from result.matrices"), "where list_contains($1, as_of)"
            for table, ids in _OF_MATRICES.items():
                moved = ", ".join(f"{name} + {offset} as {name}" for name in ids)
                db.run(
                    f"insert into result.{table} select * replace ({moved}) from result.{table}"
                    f" where {ids[0]} in (select matrix_id from result.matrices {rows})",
                    chosen,
                )
            db.run(
                f"insert into result.matrices select * replace (matrix_id + {offset} as matrix_id,"
                f" as_of - {shift} as as_of) from result.matrices {rows}",
                chosen,
            )
            for table in DATED_TABLES + RECORD_TABLES:
                matured = f", matured_on - {shift} as matured_on" * (
                    "matured_on" in db.column(f"select column_name from (describe result.{table})")
                )
                db.run(
                    f"insert into result.{table} select * replace (as_of - {shift} as as_of{matured})"
                    f" from result.{table} {rows}",
                    chosen,
                )


class Desks:
    """A first run on all but the last days, and then a night for each day that arrives in a new file."""

    def __init__(self, name, api):
        self.name, self.server = name, {"PREFECT_API_URL": api, "PREFECT_HOME": str(FOLDER / "client")}
        self.first, _ = panel(name, fresh=True)
        self.table = pl.read_parquet(self.first.workspace.inbox / "daily" / "panel.parquet")
        self.first.put(self.table[:-5], "panel.parquet").configure(SHORT_WARM_UP)
        seconds, peak = measured(self.first, "run", **self.server)
        show(f"a first run of 61 dates, {name} assets", f"{seconds:.0f} s, {peak:.1f} GB")
        shutil.rmtree(FOLDER / "night", ignore_errors=True)
        self.desk, self.n_left = Desk(shutil.copytree(self.first.root, FOLDER / "night"), ""), 5

    def night(self, n_stored):
        """Seconds, GB and the steps' seconds of the quicker of two."""
        pad(self.desk, n_stored)
        # The spare must catch up with the padding, and the next runs compare those blocks again.
        for _ in range(4):
            with open_job(self.desk.root, "benchmark"):
                pass
        return min(self._next_night(), self._next_night(), key=lambda night: night[0])

    def _next_night(self):
        self.n_left -= 1
        self.desk.put(self.table[: len(self.table) - self.n_left].tail(5), "tonight.csv")
        os.sync()
        return *measured(self.desk, "run", **self.server), timings(self.desk)


def where_the_time_goes(seconds, steps):
    steps = {name: spent for name, spent in steps.items() if spent > 0.15 and name != "refit_score_and_combine"}
    steps["starting, Prefect, copying and publishing"] = seconds - sum(steps.values())
    print("    " + ", ".join(f"{name} {spent:.1f}" for name, spent in steps.items()), flush=True)


def growth(name, api):
    desks = Desks(name, api)
    # Ten years of 471 assets would be 26 GB, and as much again for the spare.
    n_stored = YEAR if int(name) <= 100 else YEAR // 4
    seconds, peak, steps = desks.night(n_stored)
    size = megabytes(desks.desk)
    target = ("at most 15 s", seconds <= 15) if name == "63" else ()
    show(
        f"a night at {name} assets, {n_stored} dates stored",
        f"{seconds:.1f} s, {peak:.1f} GB; store {megabytes(desks.desk):.0f} MB",
        *target,
    )
    where_the_time_goes(seconds, steps)
    later, _, steps = desks.night(10 * n_stored)
    target = "at most 1.15 times", later <= 1.15 * seconds
    show(
        "  with ten times as many",
        f"{later:.1f} s, {later / seconds:.2f} times; store {megabytes(desks.desk):.0f} MB",
        *target,
    )
    where_the_time_goes(later, steps)
    show("  the store's growth a year", f"{(megabytes(desks.desk) - size) * YEAR / (9 * n_stored):.0f} MB")
    for arguments in (["sql", "from latest_forecast limit 5"], ["status"], ["--help"]) if name == "20" else ():
        seconds, _ = timed(lambda arguments=arguments: covcast(desks.desk.root, *arguments), 3)
        show(f"  covcast {arguments[0]}", f"{seconds:.2f} s", "at most 1 s", seconds <= 1)


def backfill(api):
    server = {"PREFECT_API_URL": api, "PREFECT_HOME": str(FOLDER / "client")}
    desk, days = panel("stocks", fresh=True)
    origins = days[WINDOW - 1 :: 5]
    seconds, peak = measured(desk, "backfill", "--from", origins[0], "--to", origins[999], "--every", 5, **server)
    show("a backfill of 1,000 dates at 20 assets", f"{seconds:.0f} s, {peak:.1f} GB", "at most 300 s", seconds <= 300)
    rates = []
    for cores in ({min(os.sched_getaffinity(0))}, None):
        desk, _ = panel("stocks", folder="cores", fresh=True)
        measured(desk, "backfill", "--from", origins[0], "--to", origins[99], "--every", 5, cores=cores, **server)
        rates.append(timings(desk)["refit_score_and_combine"])
    ratio = rates[0] / rates[1]
    show("  all cores against one, forecasting its first 100 dates", f"{ratio:.2f} times", "at least 1.6", ratio >= 1.6)


PARTS = {name: partial(growth, name) for name in ("20", "63", "471")} | {"backfill": backfill}

if __name__ == "__main__":
    with serving(Desk(FOLDER / "server", '[schedule]\ncron = "0 0 29 2 *"\n').root) as address:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](address)
    shutil.rmtree(FOLDER / "night", ignore_errors=True)
