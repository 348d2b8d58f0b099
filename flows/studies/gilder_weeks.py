"""Gilder's weeks, which run from Thursday to Wednesday, and the option moments that are averaged over them."""

import numpy as np
import polars as pl

from covmodels.arrays import Days, Indices
from covmodels.implied.moments import implied_beta

_A_MONTH = 21


def week_ends(days: Days) -> Indices:
    """The places of each week's last trading day. The last day of all counts only if it is a Wednesday."""
    weeks = np.append(days, days[-1] + 1).astype("datetime64[W]")  # NumPy's weeks begin on Thursdays too.
    return np.flatnonzero(weeks[1:] != weeks[:-1])


def weekly_moments(daily: pl.DataFrame, days: Days) -> pl.DataFrame:
    """For each trading day, the averages of the newest week that has ended. A month's stand for shorter horizons."""
    ends = days[week_ends(days)]
    weeks = pl.DataFrame({"week": ends.astype("datetime64[W]").astype(int), "end": ends})
    averages = (
        daily.filter(pl.col("horizon") >= _A_MONTH)
        .group_by("asset", "horizon", week=pl.col("date").cast(pl.Int64) // 7)
        .agg(pl.col("variance", "skewness", "beta").mean(), pl.col("is_market").any())
    )
    market = averages.filter("is_market").select("week", "horizon", of_market="variance", market_skewness="skewness")
    rows = averages.join(market, ["week", "horizon"], "left").join(weeks, "week")
    moments = (rows[name].to_numpy() for name in ("variance", "skewness", "of_market", "market_skewness"))
    # Where an average skewness has the wrong sign, the days' betas may still have come from other expiries.
    rows = rows.with_columns(beta=pl.lit(pl.Series(implied_beta(*moments))).fill_nan(pl.col("beta")))
    newest = pl.DataFrame({"date": days}).join_asof(weeks.select("end"), left_on="date", right_on="end")
    return newest.join(rows, "end").sort("date", "asset", "horizon")
