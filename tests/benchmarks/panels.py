"""Workspaces of real data, kept under build/benchmarks, and the same data as frames."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

from tests.flows.desk import Desk
from tests.real_data import DATA

FOLDER = Path(__file__).parents[2] / "build" / "benchmarks"
WINDOW = 1260


def _table(name):
    if name == "stocks":
        return (
            pl.read_csv(DATA / "daily/us_stocks_20.csv.gz", try_parse_dates=True)
            .rename({"Date": "date"})
            .filter(pl.col("date") >= pl.date(1992, 12, 31))
        )
    if name == "etfs":
        table = pl.read_csv(DATA / "daily/etf_returns.csv", try_parse_dates=True)
        return table.rename({table.columns[0]: "date"})
    if name == "industries":
        table = pl.read_csv(DATA / "french/10_Industry_Portfolios_Daily.CSV", infer_schema=False).drop_nulls()
        dates = pl.nth(0).str.strip_chars().str.to_date("%Y%m%d").alias("date")
        table = table.select(dates, pl.exclude(table.columns[0]).str.strip_chars().cast(pl.Float64) / 100)
        return table.filter(pl.col("date").dt.year().is_between(1986, 2013))
    if name.startswith("market"):
        ranked = pl.read_csv(DATA / "daily/us_sectors.csv", null_values="").sort("liquidity_rank")["asset"]
        long = pd.read_parquet(DATA / "daily/us_stocks_3000.parquet")
        table = long.pivot(index="date", columns="asset", values="close").rename(columns=str)
        names = [own for own in ranked if own in table.columns][: int(name.split("_")[1])]
        return pl.from_pandas(table[names].reset_index()).with_columns(pl.col("date").cast(pl.Date))
    table = pl.read_parquet(DATA / "daily/us_stocks_471.parquet")
    return table.select(pl.col("date").cast(pl.Date), *table.drop("date").columns[: int(name)])


def panel(name, *, folder=None, fresh=False):
    """A workspace with default settings, and the dates of its returns.

    A number names the first so many of the 471, and market_N the N most traded of the 3,000.
    """
    root, table, has_returns = FOLDER / (folder or name), _table(name), name in ("etfs", "industries")
    if fresh:
        shutil.rmtree(root, ignore_errors=True)
    desk = Desk(root, '[feeds.returns]\nunit = "decimal"\n' * has_returns)
    desk.put(table, "panel.parquet", "returns" if has_returns else "daily")
    return desk, table["date"].to_list()[not has_returns :]


def bars():
    """Of 300 stocks, with a column for each field and asset."""
    table = pd.read_parquet(DATA / "daily/us_bars_300.parquet")
    return table.assign(date=pd.to_datetime(table["date"])).pivot(index="date", columns="asset").astype(float)


def log_returns(name):
    """A pandas frame for the library. In `world`, a closed market's day is missing and the next has the whole move."""
    if name == "world":
        files = sorted((DATA / "world").glob("*.csv"))
        closes = {path.stem: pd.read_csv(path, index_col=0, parse_dates=True)["close"] for path in files}
        closes = pd.concat(closes, axis=1, sort=True)
        closes = closes[closes.count(axis=1) >= 4]
        return np.log(closes.ffill()).diff().where(closes.notna())[1:]
    if name == "bars":
        return np.log(bars()["close"]).diff()[1:]
    table = _table(name).to_pandas().set_index("date")
    return np.log1p(table) if name in ("etfs", "industries") else np.log(table).diff()[1:]
