"""Reading a made-up file as the loader would, and small tables to fill one with."""

from datetime import date

import numpy as np
import polars as pl

from flows.reading.reader import Reading
from flows.workspace.settings import FileFormat

DAYS = [date(2021, 1, 12), date(2021, 1, 13), date(2021, 1, 14)]
WIDE = "date,AAA,BBB\n2021-01-12,1230.5,45.25\n2021-01-13,1241.25,44.5\n2021-01-14,1225.75,46.1\n"
VALUES = {"AAA": [1230.5, 1241.25, 1225.75], "BBB": [45.25, 44.5, 46.1]}


class Read:
    def __init__(self, folder, content, name="AAA.csv", feed="daily", **chosen):
        path = folder / name
        if isinstance(content, pl.DataFrame):
            content.write_parquet(path) if name.endswith(".parquet") else content.write_csv(path)
        elif content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        reading = Reading(path, feed, FileFormat(**chosen))
        rows = pl.concat(reading.batches(), how="vertical_relaxed")
        self.notes = "; ".join(reading.notes)
        self.rejected = rows.drop_nulls("reason").select("line", "reason").rows()
        self.rows = rows.filter(pl.col("reason").is_null()).sort("asset", "date")
        self.values = dict(self.rows.group_by("asset").agg("value").rows())
        self.dates = self.rows["date"].unique().sort().to_list()


def table(header, row, days=DAYS):
    """Text with a line a day. `row` may use {day}, and {a} and {b} for the two assets' prices."""
    lines = [row.format(day=day, a=a, b=b) for day, a, b in zip(days, *VALUES.values(), strict=True)]
    return "\n".join([header, *lines, ""]) if header else "\n".join([*lines, ""])


def daily(**columns):
    n_days = len(next(iter(columns.values())))
    return pl.DataFrame({"date": np.busday_offset("2021-01-04", np.arange(n_days))} | columns)
