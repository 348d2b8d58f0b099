"""Which portfolios' figures are missing or out of date, and from which holdings each is made."""

from datetime import date
from typing import NamedTuple

import polars as pl

from flows.workspace.settings import Settings

_FROM_SETTINGS = "settings"
_KEY = ("as_of", "portfolio")


class Plan(NamedTuple):
    held: pl.DataFrame
    """For each date and portfolio: `date` and `file_id` of its holdings, `benchmark`, `inputs`, those that
    it was last `measured_from`, and `is_due`."""
    withdrawn: pl.DataFrame
    """The figures whose holdings are gone."""


def plan_figures(origins: pl.DataFrame, snapshots: pl.DataFrame, measured: pl.DataFrame, settings: Settings) -> Plan:
    """The newest date is always due. Earlier ones keep the weights that covcast.toml had when they were measured."""
    typed = [(name, date(1, 1, 1), None, _FROM_SETTINGS) for name in settings.portfolios]
    snapshots = pl.concat([pl.DataFrame(typed, snapshots.schema, orient="row"), snapshots])
    held = (
        origins.join(snapshots.select("portfolio").unique(), how="cross")
        .sort("as_of")
        .join_asof(snapshots, left_on="as_of", right_on="date", by="portfolio", check_sortedness=False)
        .drop_nulls("mark")
        .with_columns(
            benchmark=pl.col("portfolio").replace_strict(settings.benchmarks, default=None, return_dtype=pl.String)
        )
    )
    theirs = held.select("as_of", benchmark="portfolio", theirs="mark")
    own = pl.concat_str("mark", "date", "as_of", "run_id", separator=" ")
    # The change since the last forecast depends on that one's inputs too.
    inputs = pl.concat_str(own, own.shift().over("portfolio"), "benchmark", "theirs", separator=" ", ignore_nulls=True)
    held = held.join(theirs, ["as_of", "benchmark"], "left").sort(_KEY).with_columns(inputs=inputs)
    is_newest = pl.col("as_of") == (origins["as_of"].max() or date.max)
    is_changed = pl.col("inputs").ne_missing(pl.col("measured_from"))
    gone = measured.join(origins, "as_of", "semi").join(held, _KEY, "anti")
    return Plan(
        held.join(measured.rename({"inputs": "measured_from"}), _KEY, "left")
        .with_columns(is_due=is_newest | is_changed)
        .sort(_KEY),
        gone.filter(is_newest | ~pl.col("inputs").str.starts_with(_FROM_SETTINGS)),
    )
