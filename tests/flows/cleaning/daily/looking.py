"""Questions that the tests of cleaning ask of a workspace."""

import re

import numpy as np
import polars as pl

from flows.job.parts import daily_data
from flows.job.turn import open_job


def returns_of(desk, asset="A", column="log_return"):
    return np.array(desk.column(f"select {column} from returns where asset = ? order by date", asset))


def log_returns(prices, asset="A"):
    return np.diff(np.log(prices[asset].to_numpy()))


def alerts_of(desk, kind):
    return desk.sql("select subject, message from alerts where kind = ? order by as_of, subject", kind).rows()


def history_of(desk):
    with open_job(desk.root, "test") as job:
        return job.part(daily_data).history


def changed(prices, rows, values, asset="A"):
    """A copy, with other values in some rows. NaN is a missing price."""
    column = prices[asset].to_numpy().copy()
    column[rows] = values
    return prices.with_columns(pl.Series(asset, column).fill_nan(None))


def open_alerts(desk, kind):
    return desk.column("select message from alerts where is_open and kind = ?", kind)


def paste(desk, kind):
    """The first line that an alert offers for corrections.csv."""
    [message] = open_alerts(desk, kind)
    line = re.findall(r"`(\d{4}-[^`]+)`", message)[0]
    with desk.workspace.corrections_file.open("a") as corrections:
        corrections.write(f"{line}\n")
    return line
