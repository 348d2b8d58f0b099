"""Putting several assets' irregular ticks on common times."""

from collections.abc import Sequence

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel
from covmodels.realised.filters import Ticks
from covmodels.wording import check_choice


def regular_grid(start: float, end: float, interval: float) -> Array:
    """From start to end. The last interval is shorter if need be, so that the close is never lost."""
    return np.append(np.arange(start, end - 1e-6, interval), end)


def sampled_log_prices(assets: Sequence[Ticks], grid: Array, sampling: str = "previous") -> Array:
    """One row a grid time. Before an asset's first tick, that tick stands in."""
    check_choice("sampling", sampling, ("previous", "linear"))
    if not all(len(ticks.times) for ticks in assets):
        raise ValueError("an asset without ticks has no prices to sample; leave it out")
    if sampling == "linear":
        columns = [np.interp(grid, ticks.times, ticks.prices) for ticks in assets]
    else:
        columns = [t.prices[np.maximum(np.searchsorted(t.times, grid, side="right") - 1, 0)] for t in assets]
    return np.log(np.column_stack(columns))


def refresh_times(assets: Sequence[Ticks]) -> Array:
    """The successive moments by which every asset has traded again."""
    ends = np.cumsum([len(ticks.times) for ticks in assets])
    return _refresh_times(np.concatenate([ticks.times for ticks in assets]), ends)


@kernel
def _refresh_times(times: Array, ends: Array) -> Array:
    upcoming = np.zeros(len(ends), dtype=np.int64)
    upcoming[1:] = ends[:-1]
    found, n_found = np.empty(int(ends[0])), 0
    while (upcoming < ends).all():
        now = times[upcoming].max()
        found[n_found] = now
        n_found += 1
        for asset in range(len(ends)):
            while upcoming[asset] < ends[asset] and times[upcoming[asset]] <= now:
                upcoming[asset] += 1
    return found[:n_found]
