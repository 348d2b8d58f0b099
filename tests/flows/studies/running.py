"""Running a study on a desk, and reading what it wrote."""

import numpy as np
import polars as pl

from flows.job.turn import open_job
from flows.study import study
from tests.flows.desk import as_date


class Results:
    def __init__(self, desk, name, first=None, last=None):
        with open_job(desk.root, "study") as job:
            study(str(desk.root), name, as_date(first), as_date(last))
        self.notes, self.folder = "\n".join(job.run.notes), desk.workspace.reports / "studies" / name
        self.page = (self.folder / "index.html").read_text(encoding="utf-8")

    def table(self, name="summary", **chosen):
        rows = pl.read_csv(self.folder / f"{name}.csv", infer_schema_length=None)
        return rows.filter(**chosen) if chosen else rows

    def row(self, name="summary", **chosen):
        [only] = self.table(name, **chosen).to_dicts()
        return only

    def has(self, name):
        return (self.folder / f"{name}.csv").exists()


def log_returns(prices):
    """Their dates, and the returns."""
    return prices["date"].to_numpy()[1:], np.diff(np.log(prices[:, 1:].to_numpy()), axis=0)


def long_only(covariance):
    """Of two assets."""
    (a, c), (_, b) = covariance
    first = np.clip((b - c) / (a + b - 2 * c), 0, 1)
    return np.array([first, 1 - first])
