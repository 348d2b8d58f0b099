"""What `covcast inspect` shows."""

import gzip
import resource
import subprocess
import sys

import polars as pl

from flows.cleaning.daily.preview import add_doubts_of_a_run
from flows.feeds.inspection import inspect_file
from flows.reading.grids import spill, text
from tests.flows.desk import simulated_prices

PRICES = simulated_prices(200)


def troubles(desk, path):
    found = inspect_file(path, None, desk.root)
    add_doubts_of_a_run(found)
    return found.troubles


def test_it_shows_the_rows_and_the_alerts_of_a_run_and_changes_nothing(desk):
    prices = PRICES.with_columns(pl.col("C") / pl.when(pl.int_range(200) > 190).then(2).otherwise(1))
    prices[50, "A"], prices[60, "B"] = 0, 3 * prices[60, "B"]
    desk.put(pl.concat([prices, prices[20].with_columns(pl.col("A") + 1)]))
    shown = troubles(desk, desk.workspace.inbox / "daily" / "prices.csv")
    assert not desk.workspace.store.exists() and not desk.workspace.private.exists()
    lost = desk.ingest().sql("select line, reason from quarantine order by line").rows()
    quarantined = [line for line in shown if line.startswith("Quarantined")]
    assert len(lost) == 3
    assert all(own.startswith(f"Quarantined, line {k}: {why}") for own, (k, why) in zip(quarantined, lost, strict=True))
    [split] = desk.column("select message from alerts where kind = 'likely_split'")
    assert f"WARNING: {split}" in shown


def test_it_sees_a_clash_with_what_is_loaded_and_is_quiet_about_a_sound_file(desk, tmp_path):
    desk.put(PRICES).ingest()
    assert troubles(desk, desk.workspace.inbox / "daily" / "prices.csv") == []
    PRICES.select("date", A=pl.col("B") * 2).write_csv(tmp_path / "new.csv")
    shown = troubles(desk, tmp_path / "new.csv")
    assert "gives another series for A" in shown[0] and shown[-1] == "200 values would be quarantined in all."


def test_a_file_of_one_asset_names_its_settings(tmp_path):
    PRICES.select("date", Close="A").write_csv(tmp_path / "export.csv")
    description = "\n".join(inspect_file(tmp_path / "export.csv", None, tmp_path).description)
    assert 'set `asset` or `column` under [feeds.daily.files."export.csv"]' in description


def test_rows_that_went_to_disk_come_back_in_order_and_once(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 1000)
    monkeypatch.setattr(spill, "ROWS_AT_ONCE", 100)
    rows, parts = PRICES.unpivot(index="date", variable_name="asset", value_name="price"), []
    pl.concat([rows, rows]).reverse().write_csv(tmp_path / "a.csv")
    inspect_file(tmp_path / "a.csv", None, tmp_path, parts.append)
    assert len(parts) > 1 and pl.concat(parts).equals(rows.sort("date", "asset"))


def test_empty_lines_under_a_wide_header_cost_no_memory(tmp_path):
    header, row = ",".join(f"A{k}" for k in range(500)), ",1.5" * 500
    (tmp_path / "a.gz").write_bytes(gzip.compress(f"date,{header}\n2021-01-12{row}".encode() + b"\n" * 10**7))
    done = subprocess.run(
        [sys.executable, "-m", "flows.cli", "inspect", str(tmp_path / "a.gz")],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30)),
    )
    assert "500 rows" in done.stdout
