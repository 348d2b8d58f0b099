"""A whole market's costs, with default settings: python -m tests.benchmarks.market [real] [simulated]"""

import shutil
import sys

import numpy as np
import polars as pl

from flows.store.published import open_published
from tests.benchmarks.measuring import show, timed
from tests.benchmarks.nights import SHORT_WARM_UP, measured, megabytes, timings, where_the_time_goes
from tests.benchmarks.panels import FOLDER, panel
from tests.flows.desk import Desk
from tests.flows.system.command_line import serving

NIGHTS = 10
"""After a warm-up of every fifth day, forecasts of each horizon mature on one night in five."""


def first_run(desk, table, server):
    seconds, peak = measured(desk.put(table, "panel.parquet"), "run", **server)
    show(f"first run, {table.width - 1} assets", f"{seconds:.0f} s, {peak:.1f} GB; store {megabytes(desk):.0f} MB")
    return seconds


def first_run_and_nights(desk, table, server, n_nights=NIGHTS):
    return first_run(desk, table[:-n_nights], server), last_nights(desk, table, server, n_nights)


def last_nights(desk, table, server, n_nights):
    """Each night's seconds, GB and MB of growth."""
    nights = []
    for end in range(len(table) - n_nights, len(table)):
        before = megabytes(desk)
        desk.put(table[end - 4 : end + 1], "tonight.parquet")
        nights.append((*measured(desk, "run", **server), megabytes(desk) - before))
        show("  a night", "{:.1f} s, {:.1f} GB, {:+.1f} MB".format(*nights[-1]))
        where_the_time_goes(nights[-1][0], timings(desk))
    return np.array(nights)


def queries(desk, names):
    holdings, few = {name: 1 / len(names) for name in names}, names[:: len(names) // 20][:20]
    pairs = "from latest_forecast where horizon = 21 and asset_i in ({0}) and asset_j in ({0})".format(
        ", ".join("?" * 20)
    )
    asked = {
        f"the risk of a portfolio of {len(names)}": (
            "select portfolio_volatility(map(?, ?), 21)",
            *(list(holdings), list(holdings.values())),
        ),
        "the covariance of 20 assets": (pairs, *few, *few),
    }
    for what, arguments in asked.items():
        with open_published(desk.workspace) as db:
            seconds, _ = timed(lambda: db.rows(*arguments))  # noqa: B023
        show(what, f"{seconds:.2f} s", "under 1 s", seconds < 1)


def real(server):
    found = {}
    for name in ("market_300", "market_3000"):
        desk, _ = panel(name, fresh=True)
        desk.configure(SHORT_WARM_UP * (name == "market_300"))
        found[name] = first_run_and_nights(desk, pl.read_parquet(desk.workspace.inbox / "daily/panel.parquet"), server)
    (_, small), (first, large) = found.values()
    for what, of in (("mean", np.mean), ("slowest", np.max)):
        ratio = of(large[:, 0]) / of(small[:, 0])
        show(f"the {what} night, against 300 stocks'", f"{ratio:.1f} times", "at most 3", ratio <= 3)
    show("memory", f"{large[:, 1].max():.1f} GB", "at most 4 GB", large[:, 1].max() <= 4)
    show("growth a night", f"{large[:, 2].mean():.1f} MB", "at most 10 MB", large[:, 2].mean() <= 10)
    in_use = (
        desk.value("select used_blocks * block_size from pragma_database_size() where database_name = 'covcast'") / 1e6
    )
    show("  free blocks in the file, which are used again", f"{megabytes(desk) - in_use:.0f} MB")
    show("the first run", f"{first / large[:, 0].mean():.0f} nights", "at most 100", first <= 100 * large[:, 0].mean())
    queries(desk, desk.column("select asset from coverage where as_of = (select max(as_of) from origins)"))


def simulated(server, n_assets=10_000, n_days=1300):
    """A third list late. The warm-up is cut to what lets a forecast of each horizon up to a month mature."""
    random = np.random.default_rng(0)
    loadings = np.vstack([random.uniform(0.5, 1.5, n_assets), random.normal(0, 0.2, (20, n_assets))])
    returns = 0.01 * random.standard_normal((n_days, 21)) @ loadings + 0.015 * random.standard_t(5, (n_days, n_assets))
    prices = 100 * np.exp(returns.cumsum(axis=0))
    prices[np.arange(n_days)[:, None] < random.integers(-2 * n_days, n_days - 100, n_assets)] = np.nan
    table = pl.DataFrame(prices, [f"S{k:05}" for k in range(n_assets)], nan_to_null=True).fill_nan(None)
    table = table.insert_column(0, pl.Series("date", np.busday_offset("2019-01-07", np.arange(n_days))))
    shutil.rmtree(FOLDER / "simulated", ignore_errors=True)
    _, nights = first_run_and_nights(Desk(FOLDER / "simulated", "[forecast]\nwarm_up = 20\n"), table, server, 1)
    show("memory", f"{nights[:, 1].max():.1f} GB", "at most 12 GB", nights[:, 1].max() <= 12)


if __name__ == "__main__":
    with serving(Desk(FOLDER / "server", '[schedule]\ncron = "0 0 29 2 *"\n').root) as api:
        for part in sys.argv[1:] or ("real", "simulated"):
            {"real": real, "simulated": simulated}[part](
                {"PREFECT_API_URL": api, "PREFECT_HOME": str(FOLDER / "client")}
            )
