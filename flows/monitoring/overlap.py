"""How far consecutive forecasts' horizons overlap."""

import numpy as np
import polars as pl

from flows.job import Job


def overlap_of(job: Job, origins: pl.Series, horizon: int) -> int:
    """The most forecasts that are outstanding at once. `origins` ascend."""
    periods = np.searchsorted(job.history.timeline.periods, origins.to_numpy())
    return int((np.searchsorted(periods, periods + horizon) - np.arange(len(periods))).max(initial=1))
