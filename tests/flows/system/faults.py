"""Faults done to real runs. After each, the store is whole, and the next run ends as if nothing had happened."""

import itertools
import random
import resource
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import duckdb
import psutil
from polars.testing import assert_frame_equal

from tests.flows.desk import QUICK, Desk, simulated_prices
from tests.flows.system.command_line import environment, serving

PRICES = simulated_prices(260, "ABCD")
DAYS = PRICES["date"].to_list()
SETTINGS = QUICK + '[schedule]\ncron = "0 0 29 2 *"\n'
WORK = {"night": ["run"], "backfill": ["backfill", "--from", str(DAYS[231]), "--to", str(DAYS[-1])]}
# Publishing after every few dates, instead of every minute, gives a kill many more chances to land in it.
# The store is small, and keeps a spare all the same. Helpers would only take time from a run that is soon killed.
EAGER = """
import itertools, flows.store.draft as draft, flows.store.spare as spare
import contextlib, flows.workspace.helpers as helpers
spare.SMALLEST, helpers.helping = 0, contextlib.nullcontext
calls, save = itertools.count(1), draft.Draft.save_if_due
def often(self):
    self._save_after = 0 if next(calls) % 4 == 0 else self._save_after
    save(self)
draft.Draft.save_if_due = often
from flows.cli import main; main()
"""


class Trial:
    """Starts each fault from the same store, with 29 days to catch up."""

    def __init__(self, folder, api):
        self.folder, self.api, self.numbers = folder, api, itertools.count()
        self.seed = Desk(folder / "seed", SETTINGS).put(PRICES)
        assert self.start(self.seed, ["run", "--as-of", str(DAYS[230])]).wait() == 0
        with self.fresh() as desk:
            began, process = time.time(), self.start(desk, WORK["night"])
            first = _next_publication(desk, process)
            assert process.wait() == 0
            self.seconds_before_writing = first - began
            self.seconds_of_writing = desk.workspace.store.stat().st_mtime - first
            self.expected = desk.issued() + desk.scored()

    @contextmanager
    def fresh(self):
        """With a reader that holds the first file open throughout, however many are published after it."""
        desk = Desk(shutil.copytree(self.seed.root, self.folder / f"trial-{next(self.numbers)}"), SETTINGS)
        with duckdb.connect(desk.workspace.store, read_only=True) as reader:
            yield desk
            assert reader.sql("select count(*) from latest_forecast").fetchall() == [(32,)]

    def start(self, desk, arguments, *, own_server=False, **options):
        variables = (
            environment() if own_server else environment(PREFECT_API_URL=self.api, PREFECT_HOME=str(self.folder))
        )
        call = [sys.executable, "-c", EAGER, "-C", str(desk.root), *arguments]
        return subprocess.Popen(
            call, env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
        )

    def recovers(self, desk, work="night", *, here=False):
        """Returns how many dates the store held after the fault. `here` is for a caller that bypasses Prefect."""
        last = desk.value("select max(as_of) from forecasts")
        for found, expected in zip(desk.issued(), self.expected, strict=False):
            assert_frame_equal(found, expected.filter(expected["as_of"] <= last), check_exact=True)
        if here:
            desk.run() if work == "night" else desk.backfill(DAYS[231], DAYS[-1])
        else:
            rerun = self.start(desk, WORK[work])
            assert rerun.wait() == 0, rerun.stderr.read()
        for found, expected in zip(desk.issued() + desk.scored(), self.expected, strict=True):
            assert_frame_equal(found, expected, check_exact=True)
        return DAYS.index(last) - 229

    def kill(self, number, *, here=False):
        """Starting up takes longest, but four kills in five are aimed at the writing, where they can do most harm."""
        work, share = list(WORK)[number % 2], random.Random(number).random()
        with self.fresh() as desk:
            process = self.start(desk, WORK[work])
            if number % 5:
                _next_publication(desk, process)
            time.sleep(share * (self.seconds_of_writing if number % 5 else self.seconds_before_writing))
            process.kill()
            process.wait()
            return self.recovers(desk, work, here=here)

    def fail_writes(self):
        with self.fresh() as desk:
            limit = desk.workspace.store.stat().st_size + 50_000
            process = self.start(
                desk, WORK["night"], preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
            )
            _expect_a_message(process, "Writing to the workspace failed")
            return self.recovers(desk)

    def start_two(self):
        with self.fresh() as desk:
            first, second = self.start(desk, WORK["night"]), self.start(desk, WORK["backfill"])
            winner, loser = sorted((first, second), key=subprocess.Popen.wait)
            assert winner.returncode == 0
            _expect_a_message(loser, f"process {winner.pid}")
            return self.recovers(desk)

    def stop_the_server(self):
        with self.fresh() as desk:
            process = self.start(desk, WORK["night"], own_server=True)
            _next_publication(desk, process)
            [server] = [
                child
                for child in psutil.Process(process.pid).children()
                if "serving.application" in str(child.cmdline())
            ]
            server.kill()
            _expect_a_message(process, "Prefect server stopped")
            return self.recovers(desk)


def _next_publication(desk, process):
    """Waits for it, and returns its time."""
    before = desk.workspace.store.stat().st_mtime
    while (written := desk.workspace.store.stat().st_mtime) == before:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)
    return written


def _expect_a_message(process, words):
    errors = process.communicate(timeout=600)[1]
    assert process.returncode == 1 and words in errors and "Traceback" not in errors, errors


@contextmanager
def trial_in(folder):
    with serving(Desk(folder / "server", SETTINGS).root) as api:
        yield Trial(folder, api)
