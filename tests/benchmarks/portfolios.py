"""What 200 portfolios of 300 holdings add to a night at 471 assets: python -m tests.benchmarks.portfolios"""

import numpy as np
import polars as pl

from tests.benchmarks.measuring import show
from tests.benchmarks.nights import measured, megabytes, timings
from tests.benchmarks.panels import panel


def books(assets, day):
    random = np.random.default_rng(day.toordinal())
    rows = [
        (day, f"book {number}", asset, random.lognormal())
        for number in range(200)
        for asset in random.choice(assets, 300, replace=False).tolist()
    ]
    return pl.DataFrame(rows, ["date", "portfolio", "asset", "value"], orient="row")


def night(has_portfolios):
    """The quicker of the last two nights, each with a new file of holdings."""
    desk, days = panel("471", folder="portfolios", fresh=True)
    prices = pl.read_parquet(desk.workspace.inbox / "daily" / "panel.parquet")
    desk.configure(
        "[benchmarks]\n" + "".join(f'"book {number}" = "book 0"\n' for number in range(1, 200) if has_portfolios)
    )
    nights = []
    for day in (days[-23], days[-22], days[-7], days[-6], *days[-3:]):
        if has_portfolios:
            desk.put(books(prices.columns[1:], day), f"{day}.csv", "positions")
        before = megabytes(desk) if nights else 0
        arguments = ["run", "--as-of", day] if nights else ["backfill", "--from", day, "--to", day]
        nights.append((measured(desk, *arguments)[0], megabytes(desk) - before, timings(desk)))
    return min(nights[-2:], key=lambda own: own[0])


if __name__ == "__main__":
    (without, grown, _), (seconds, more, steps) = night(False), night(True)
    figure = f"{seconds:.1f} s against {without:.1f} s; {more:.0f} MB against {grown:.0f} MB"
    show("a night at 471 assets with 200 portfolios", figure, "under a third more", seconds < without * 4 / 3)
    print("    " + ", ".join(f"{name} {spent:.1f}" for name, spent in steps.items() if spent > 0.15))
