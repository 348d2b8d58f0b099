"""Prices and holdings for the tests of portfolios."""

import polars as pl

from tests.flows.desk import simulated_prices

PRICES = simulated_prices(320, [*"ABCD", "INDEX"], seed=2)
DAYS = PRICES["date"].to_list()
NEWEST = "as_of = (select max(as_of) from origins)"


def positions(kind, *snapshots):
    """From (the day's number, the portfolio, its holdings)."""
    rows = [(DAYS[day], name, asset, float(size)) for day, name, held in snapshots for asset, size in held.items()]
    return pl.DataFrame(rows, ["date", "portfolio", "asset", kind], orient="row")


def weights_of(desk, day=-1, name="book"):
    return dict(
        desk.sql("select asset, weight from holdings where as_of = ? and portfolio = ?", DAYS[day], name).rows()
    )


def shares(values):
    return {asset: value / sum(values.values()) for asset, value in values.items()}
