"""Questions that the tests of cleaning ask of a workspace."""

import re
import shlex

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

import flows.cli.looking
import flows.cli.risk
import flows.cli.running
import flows.serving.command
from flows.cli.application import app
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


def obey(desk, message):
    """Runs the command that a message offers, as it is printed."""
    program, *arguments = shlex.split(re.findall(r"`(covcast [^`]+)`", message)[0])
    assert program == "covcast"
    return type_in(arguments)


def type_in(arguments):
    """A command in this process, without a server. Returns what it prints."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            flows.serving.command,
            "orchestrated",
            lambda workspace, *given, **more: open_job(workspace.root, *given, **more),
        )
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output
