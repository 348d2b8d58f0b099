"""Writes the store that later releases must open. Run it once for each new format, and never for an old one:

python -m tests.flows.store.make_fixture
"""

import gzip
import hashlib
import json
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from flows.job.turn import open_job
from tests.flows.desk import Desk, simulated_prices
from tests.flows.direct import bypass_prefect

SETTINGS = '[forecast]\nmodels = ["sample", "ewma", "inverse_mse"]\nhorizons = [1, 5]\nwarm_up = 0\n'
SETTINGS += '[benchmarks]\nbook = "index"\n'


def contents(desk, columns):
    """A digest of each view's rows, in the given columns. Rounding spares the last digit of a square root."""
    digests = {}
    for view, names in columns.items():
        rows = desk.sql(f"select {', '.join(json.dumps(name) for name in names)} from {view}").rows()
        lines = sorted(repr([f"{cell:.9g}" if isinstance(cell, float) else str(cell) for cell in row]) for row in rows)
        digests[view] = {
            "columns": names,
            "rows": len(rows),
            "sha256": hashlib.sha256(repr(lines).encode()).hexdigest(),
        }
    return digests


def _fill(desk):
    prices, random = simulated_prices(130), np.random.default_rng(1)
    days = prices["date"].to_list()
    close, bars = pl.col("close"), prices.unpivot(index="date", variable_name="asset", value_name="close")
    bars = bars.with_columns(open=close.shift().over("asset").fill_null(close), high=1.03 * close, low=0.97 * close)
    desk.put(bars).put(f"date,asset,price\n{days[5]},D,0\n", "bad.csv")
    desk.put(pl.DataFrame({"date": days, "USD": 2.5}), "rate.csv", "rates")
    minutes = [f"{days[-1]} {hour}:{minute:02}:00+00:00" for hour in range(14, 20) for minute in range(60)]
    desk.put(
        pl.DataFrame({"timestamp": minutes, "A": 100 + 0.05 * random.standard_normal(360).cumsum()}),
        "a.csv",
        "intraday",
    )
    quotes = [("put", 90, 0.5), ("put", 95, 1.3), ("call", 105, 1.2), ("call", 110, 0.3)]
    rows = "".join(f"{days[-1]},A,2020-08-07,{side},{strike},{bid},{bid + 0.1},100\n" for side, strike, bid in quotes)
    desk.put(f"date,asset,expiry,type,strike,bid,ask,underlying_price\n{rows}", "a.csv", "options")
    desk.put("asset,sector\nA,Energy\nB,Banks\n", "sectors.csv", "assets")
    holdings = "".join(f"{days[100]},{row}\n" for row in ("book,A,0.7", "book,B,0.3", "index,B,0.5", "index,C,0.5"))
    desk.put(f"date,portfolio,asset,weight\n{holdings}", "book.csv", "positions").backfill(days[105], days[122])
    # The last dates are in factor form, after a replay for a new window.
    later = SETTINGS.replace("warm_up = 0", "warm_up = 15\nwindow = 100\nfactors_above = 2")
    desk.configure(later.replace('"ewma"', '"ewma", "pooled"'))
    desk.run(days[123]).backfill(days[124], days[-1])


def main():
    bypass_prefect(pytest.MonkeyPatch())
    with tempfile.TemporaryDirectory() as folder:
        desk = Desk(folder, SETTINGS)
        _fill(desk)
        with open_job(folder, "prune") as job:
            job.draft.compact()
        tables = desk.column("select schema_name || '.' || table_name from duckdb_tables()")
        print("Empty tables:", [name for name in tables if not desk.value(f"select count(*) from {name}")])
        views = "select table_name, list(column_name order by column_index) from duckdb_columns()"
        views += " where not internal and schema_name = 'main'"
        found = contents(desk, dict(desk.sql(f"{views} group by 1 order by 1").rows()))
        target = Path(__file__).parent / "fixtures" / f"format-{desk.value('from meta.format')}"
        target.parent.mkdir(exist_ok=True)
        target.with_suffix(".json").write_text(json.dumps(found, indent=1) + "\n")
        target.with_suffix(".duckdb.gz").write_bytes(gzip.compress(desk.workspace.store.read_bytes(), mtime=0))
        print({view: summary["rows"] for view, summary in found.items()})


if __name__ == "__main__":
    main()
