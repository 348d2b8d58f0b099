"""Signature plots: how the realised covariance depends on the sampling interval (Gilder, section 3.1.2)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np

from covmodels.arrays import Array, to_correlation
from covmodels.realised.estimators import ESTIMATORS
from flows.cleaning.intraday.days import TickDay, TickSource
from flows.store.derived import open_to_close
from flows.store.ticks import keys_in_use, open_ticks
from flows.studies.findings import Row
from flows.studies.lab import Lab

_MINUTES = (0.5, 1, 5, 11, 17.5, 35, 55)
_FINEST_SUBSAMPLED = 5
_MOST_DAYS = 60
Method = tuple[str, str, str, float]
"""The kind of prices, the sampling, the estimator and the interval."""


def signature(lab: Lab) -> list[Row]:
    matrices: dict[Method, list[Array]] = defaultdict(list)
    for day in _days(lab):
        for method, matrix in _estimates(day, lab.assets):
            matrices[method].append(matrix)
    if not matrices:
        lab.note("The signature plots are left out: they need ticks or bars of two assets or more.")
    return [
        dict(zip(("prices", "sampling", "estimator", "interval_minutes"), method, strict=True))
        | {
            "n_days": len(days),
            "mean_covariance": np.mean([_between_assets(matrix) for matrix in days]),
            "deviation_over_days": np.std([_between_assets(matrix) for matrix in days]),
            "mean_correlation": np.mean([_between_assets(to_correlation(matrix)) for matrix in days]),
        }
        for method, days in sorted(matrices.items())
    ]


def _days(lab: Lab) -> Iterator[TickDay]:
    """Spread evenly over the sample, from trades and then, if there are any, from quotes."""
    keys = keys_in_use(lab.db, "intraday")
    if not keys or not lab.workspace.ticks.exists():
        return
    passed = open_to_close(lab.db, date.min, lab.day(lab.sample.last_period))
    with open_ticks(lab.workspace) as ticks:
        for prices in ("trades", "quotes"):
            intraday = lab.settings.intraday.model_copy(update={"prices": prices})
            source = TickSource(ticks, keys, lab.settings.model_copy(update={"intraday": intraday}))
            days = sorted({day for day, _ in passed} & source.counts.keys())
            for day in days[:: len(days) // _MOST_DAYS + 1]:
                read = source.read(day)
                assets = {
                    name: asset
                    for name, asset in read.assets.items()
                    if (day, name) in passed and (asset.source == "quotes") == (prices == "quotes")
                }
                yield replace(read, assets=assets)


def _estimates(day: TickDay, assets: list[str]) -> Iterator[tuple[Method, Array]]:
    present = [day.assets[name] for name in assets if name in day.assets]
    ticks = [asset.filtered.ticks for asset in present if len(asset.filtered.ticks.times) > 1]
    if len(ticks) < 2:
        return
    for sampling, estimator, minutes in product(
        ("previous", "linear"), ("standard", "lead_lag", "subsampled"), _MINUTES
    ):
        if 60 * minutes >= day.grid.resolution and (estimator != "subsampled" or minutes >= _FINEST_SUBSAMPLED):
            grid = replace(day.grid, interval=60 * minutes, sampling=sampling)
            yield (present[0].source, sampling, estimator, minutes), ESTIMATORS[estimator](ticks, grid)


def _between_assets(matrix: Array) -> float:
    return float(matrix[np.triu_indices(len(matrix), 1)].mean())
