"""Series on different clocks, judged against the returns that followed: python -m tests.benchmarks.clocks [PART ...]"""

import io
import shutil
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from flows.forecast import forecast
from flows.store.matrices import read_forecast_matrix
from flows.store.published import open_published
from tests.benchmarks.measuring import show
from tests.benchmarks.panels import FOLDER, WINDOW, panel
from tests.flows import clocks
from tests.flows.desk import Desk
from tests.flows.direct import bypass_prefect, fit_inline
from tests.real_data import DATA

HORIZONS = (1, 21, 63)
SEEDS = 8
CURRENCIES = {"DAX": "EUR", "FTSE": "GBP", "HSI": "HKD", "NIKKEI": "JPY", "SMI": "CHF"}
OFF = "synchronise = false\n"


def new_desk(settings):
    shutil.rmtree(FOLDER / "clocks", ignore_errors=True)
    return Desk(FOLDER / "clocks", settings)


def issued(desk, dates, horizons=HORIZONS):
    """By horizon, the combined matrix of each date."""
    forecast(str(desk.ingest().root), dates, dates[-1])
    with open_published(desk.workspace) as db:
        found = {horizon: [read_forecast_matrix(db, day, horizon, "combined") for day in dates] for horizon in horizons}
    return {horizon: [pd.DataFrame(own, names, names) for names, own in found[horizon]] for horizon in horizons}


def qlike(matrices, dates, levels, horizon):
    """In percent returns, against the outer product of the return over the horizon."""
    losses = []
    for matrix, row in zip(matrices, levels.index.get_indexer(pd.to_datetime(dates)), strict=True):
        move = (levels.iloc[row + horizon] - levels.iloc[row])[matrix.index].to_numpy()
        losses.append((np.linalg.slogdet(1e4 * matrix / horizon)[1] + move @ np.linalg.solve(matrix, move)) / len(move))
    return np.mean(losses)


def world(in_dollars=False):
    """Every second week's last day."""
    files, rates = sorted((DATA / "world").glob("*.csv")), DATA / "fx" / "eurofxref-hist.zip"
    closes = pd.concat(
        {path.stem: pd.read_csv(path, index_col=0, parse_dates=True)["close"] for path in files}, axis=1, sort=True
    )
    levels = np.log(closes.ffill()[closes.count(axis=1) >= 4])
    if in_dollars:
        table = io.BytesIO(zipfile.ZipFile(rates).read("eurofxref-hist.csv"))
        per_euro = np.log(pd.read_csv(table, index_col=0, parse_dates=True).assign(EUR=1).sort_index())
        for name, currency in CURRENCIES.items():
            levels[name] += (per_euro["USD"] - per_euro[currency]).reindex(levels.index, method="ffill")
    days = levels.index[:-64].to_series()
    dates = [
        day.date() for day in days.resample("W").last().dropna()[:-1:2] if day.year >= (2002 if in_dollars else 1996)
    ]

    def run(universe, horizons=HORIZONS):
        assets = "".join(f'[assets.{name}]\ncurrency = "{currency}"\n' for name, currency in CURRENCIES.items())
        desk = new_desk(
            f"[forecast]\nhorizons = {list(horizons)}\n[universe]\n{universe}"
            + f'currency = "USD"\n{assets}' * in_dollars
        )
        for path in files:
            desk.put(path)
        return issued(desk.put(rates, feed="fx"), dates, horizons)

    by_week = run('frequency = "weekly"\n', (4, 13))
    weekly = {days: [own * days / (5 * weeks) for own in by_week[weeks]] for days, weeks in ((21, 4), (63, 13))}
    losses = {}
    for name, found in {"default": run(""), "synchronise = false": run(OFF), "weekly": weekly}.items():
        losses[name] = {horizon: qlike(own, dates, levels, horizon) for horizon, own in found.items()}
        pairs = [
            own.loc["SP500", "NIKKEI"] / np.sqrt(own.loc["SP500", "SP500"] * own.loc["NIKKEI", "NIKKEI"])
            for own in found[21]
        ]
        figures = ", ".join(f"{loss:.3f} at {horizon}" for horizon, loss in losses[name].items())
        show(
            f"world{' in dollars' * in_dollars}, {len(dates)} dates, {name}",
            f"{figures}; S&P 500 with Nikkei {np.mean(pairs):.2f}",
        )
    gain = losses["synchronise = false"][21] - losses["default"][21]
    show("  gain at 21 days", f"{gain:.3f}", *(() if in_dollars else ("at least 0.09", gain >= 0.09)))
    over_weekly = min(losses["weekly"][horizon] - losses["default"][horizon] for horizon in (21, 63))
    show("  least gain over weekly returns", f"{over_weekly:.3f}", "at least 0", over_weekly >= 0)


def one_market():
    """Every 21st day. Where no date is synchronised, the two settings give the same numbers."""
    for name in ("stocks", "etfs", "industries", "300"):
        losses = []
        for universe in ("", OFF):
            desk, days = panel(name, folder="clocks", fresh=True)
            settings = desk.workspace.settings_file.read_text()
            desk.configure(f"{settings}[forecast]\nhorizons = {list(HORIZONS)}\n[universe]\n{universe}")
            dates = days[min(WINDOW, len(days) // 2) : -64 : 21]
            found = issued(desk, dates)
            returns = desk.sql("select date, asset, log_return from returns").to_pandas()
            levels = returns.pivot(index="date", columns="asset", values="log_return").cumsum()
            losses.append(np.array([qlike(found[horizon], dates, levels, horizon) for horizon in HORIZONS]))
            if not universe:
                share = desk.value("select avg(is_synchronised::integer) from origins")
        harm = losses[0] - losses[1]
        what = f"{name}, {len(dates)} dates, {share:.0%} synchronised: QLIKE over that without"
        show(what, ", ".join(f"{own:+.4f}" for own in harm), "at most 0.003", harm.max() <= 0.003)


def simulated(cases):
    """`combined` after a warm-up of 50 periods, averaged over seeds."""
    for name, make in cases.items():
        errors = [market.errors(market.run(new_desk, "warm_up = 50\n")) for market in map(make, range(SEEDS))]
        volatility, correlation = (np.abs(np.mean(own, axis=0)).max() for own in zip(*errors, strict=True))
        figure = f"volatility {volatility:.1%}, correlation {correlation:.3f}"
        show(
            f"{name}, {SEEDS} seeds: the largest mean error",
            figure,
            "8% and 0.1",
            volatility <= 0.08 and correlation <= 0.1,
        )


PARTS = {
    "world": world,
    "dollars": lambda: world(in_dollars=True),
    "one_market": one_market,
    "simulated": lambda: simulated({make.__name__: make for make in clocks.MARKETS}),
    "simulated_300": lambda: simulated({"staggered, 300 assets": lambda seed: clocks.staggered(seed, n_assets=300)}),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with pytest.MonkeyPatch.context() as patch:
            bypass_prefect(patch)
            if part.startswith("simulated"):
                fit_inline(patch)
            PARTS[part]()
