"""The published file: who can open it, and what survives."""

import gzip
import json
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import pytest
from polars.testing import assert_frame_equal

import flows.store.draft
import flows.store.migrations
import flows.store.scripts
from flows import CovcastError
from flows.issuing.ledger import Ledger
from flows.job.turn import open_job
from flows.store.lock import writer_lock
from flows.store.published import open_published
from flows.store.upkeep import prune
from tests.flows.desk import QUICK, simulated_prices
from tests.flows.store.make_fixture import contents

PRICES = simulated_prices()
DAYS = PRICES["date"].to_list()
FIXTURES = Path(__file__).parent / "fixtures"


def assert_same(frames, others):
    for frame, other in zip(frames, others, strict=True):
        assert_frame_equal(frame, other, check_exact=True)


def with_migration(monkeypatch, tmp_path, script):
    folder = shutil.copytree(flows.store.scripts.sql_folder(), tmp_path / "sql")
    (folder / "migrations" / "999_next.sql").write_text(script)
    monkeypatch.setattr(flows.store.scripts, "sql_folder", lambda: folder)


def test_a_reader_in_another_process_blocks_nothing_and_keeps_its_snapshot(desk):
    desk.put(PRICES).run(DAYS[-2])
    code = (
        "import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only=True)\n"
        "for _ in sys.stdin: print(db.sql('select max(as_of) from latest_forecast').fetchall()[0][0], flush=True)"
    )
    command = [sys.executable, "-c", code, desk.workspace.store]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as reader:
        print(file=reader.stdin, flush=True)
        assert reader.stdout.readline().strip() == str(DAYS[-2])
        desk.run()
        assert reader.communicate("\n")[0].strip() == str(DAYS[-2])
    assert desk.value("select max(as_of) from latest_forecast") == DAYS[-1]
    assert desk.workspace.store.stat().st_mode & 0o222 == 0
    assert desk.value("select tags['storage_version'] from duckdb_databases() where path is not null").startswith("v1.")


def test_a_second_writer_is_refused_by_name_or_waits(desk):
    with writer_lock(desk.workspace, "backfill", 0):
        with pytest.raises(CovcastError, match=r"covcast backfill, process \d+"), open_job(desk.root, "run"):
            pass
        desk.configure(QUICK + '[compute]\nlock_wait = "1m"\n')
        queued = threading.Thread(target=desk.put(PRICES).ingest)
        queued.start()
        queued.join(0.5)
        assert not desk.workspace.store.exists()
    queued.join()
    assert desk.value("select status from runs") == "ok"


def test_a_newer_or_foreign_store_is_refused_and_left_alone(desk, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        with_migration(patch, tmp_path, "create table meta.more (x integer)")
        desk.put(PRICES).run()
    before = desk.workspace.store.read_bytes()
    for use in (desk.run, lambda: open_published(desk.workspace)):
        with pytest.raises(CovcastError, match=r"format 3.*up to 2.*Upgrade covcast"):
            use()
    assert desk.workspace.store.read_bytes() == before

    desk.workspace.store.unlink()
    duckdb.connect(desk.workspace.store).close()
    with pytest.raises(CovcastError, match="not written by covcast"):
        desk.run()
    desk.workspace.store.write_bytes(before[:5000])
    with pytest.raises(CovcastError, match="restore it from a backup"):
        desk.run()


def test_a_migration_that_fails_leaves_the_published_store_untouched(desk, monkeypatch, tmp_path):
    before = desk.put(PRICES).run().workspace.store.read_bytes()
    with_migration(monkeypatch, tmp_path, "delete from result.cells; select error('half way')")
    with pytest.raises(duckdb.Error, match="half way"):
        desk.run()
    assert desk.workspace.store.read_bytes() == before


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("*.duckdb.gz")), ids=lambda path: path.name)
def test_a_store_of_every_released_format_opens_whole_and_goes_on(desk, fixture):
    expected = json.loads(fixture.with_name(fixture.name.replace(".duckdb.gz", ".json")).read_text())
    desk.workspace.store.write_bytes(gzip.decompress(fixture.read_bytes()))
    with open_job(desk.root, "test") as job:
        job.db.run("delete from meta.runs where command = 'test'")
    for view, found in contents(desk, {view: summary["columns"] for view, summary in expected.items()}).items():
        assert found == expected[view], view

    desk.put(simulated_prices(140)).run()
    assert desk.value("select max(as_of) from latest_forecast") == DAYS[139]
    assert desk.value("select count(distinct as_of) from scores where horizon = 1") == desk.value(
        "select count(distinct as_of) - 1 from weights"
    )


def test_an_upgrade_says_what_space_it_needs_and_survives_a_kill(desk, capsys):
    desk.workspace.store.write_bytes(before := gzip.decompress((FIXTURES / "format-1.duckdb.gz").read_bytes()))
    killed = """import os, sys, flows.store.draft as draft, flows.workspace.paths as paths
draft.Draft.publish = lambda self: (self.db.run("checkpoint covcast"), os.kill(os.getpid(), 9))
draft.Draft(paths.Workspace.at(sys.argv[1])).__enter__().publish()"""
    assert subprocess.run([sys.executable, "-c", killed, desk.root], check=False).returncode == -9
    assert desk.workspace.store.read_bytes() == before
    assert desk.put(simulated_prices(140)).run().value("select count(*) from origins") == 35
    assert re.search(r"from format 1 to 2, on a copy. That needs \d+ MB", capsys.readouterr().err)


def test_an_interrupted_warm_up_resumes_to_the_same_numbers(new_desk, monkeypatch):
    settings, store = QUICK.replace("warm_up = 0", "warm_up = 60"), Ledger.add_issue
    undisturbed, desk = new_desk(settings).put(PRICES).run(), new_desk(settings).put(PRICES)

    def interrupted(self, issue):
        store(self, issue)
        if issue.origin.as_of == DAYS[374]:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Ledger, "add_issue", interrupted)
        desk.run()
    assert desk.value("select max(as_of) from forecasts") == DAYS[369]
    assert desk.value("select status from runs") == "failed"
    assert_same(undisturbed.issued() + undisturbed.scored(), desk.run().issued() + desk.scored())


def test_pruning_frees_disk_and_changes_no_later_number(new_desk):
    prices = simulated_prices(assets=[f"S{k}" for k in range(75)])
    whole, pruned = (new_desk().put(prices).backfill(DAYS[330], DAYS[390]) for _ in range(2))
    size = pruned.workspace.store.stat().st_size
    with open_job(pruned.root, "prune") as job:
        prune(job.draft, None)

    assert pruned.workspace.store.stat().st_size < 0.8 * size
    assert (
        pruned.column("select distinct as_of from forecasts where model = 'ewma' and horizon = 5 order by 1")
        == DAYS[386:391]
    )
    combined = "from forecasts where model = 'combined' order by all"
    assert_same(*([desk.run().sql(combined), *desk.issued()[1:], *desk.scored()] for desk in (whole, pruned)))


def test_a_workspace_restored_from_a_backup_goes_on_to_the_same_numbers(new_desk):
    original, restored = new_desk().put(PRICES.head(390)).backfill(DAYS[375], DAYS[389]), new_desk()
    shutil.copy(original.workspace.store, restored.workspace.store)
    for desk in (original, restored):
        desk.put(PRICES.tail(12), "tonight.csv").run()
    assert restored.value("select max(as_of) from latest_forecast") == DAYS[-1]
    assert_same(original.issued() + original.scored(), restored.issued() + restored.scored())
