"""The one place that fills in returns for late listings, holidays, halts and stale prices.

A missing return is what the better-covered assets predict for it, plus noise of the size that they leave
unexplained. So variances and correlations stay right, where zeros would shrink them. The noise is a fixed function
of date and asset, and assets with more data are never touched by those with less.
"""

import zlib
from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from covmodels.arrays import Array, Days, Indices, Mask

_MOST_DONORS = 8
_DECAY = 0.5 ** (1 / 20)


def filled_in(values: Array, spans: Indices, ends: Indices, dates: Days, names: Sequence[str], n_assets: int) -> Array:
    """`values` holds each known move, spread evenly over its span. Columns after `n_assets` lend to no other."""
    is_exact, result = spans == 1, values.copy()
    counts = is_exact.sum(axis=0)
    order = sorted(range(len(names)), key=lambda k: (k >= n_assets, -counts[k], names[k]))
    for position, column in enumerate(order):
        if counts[column] == len(values):
            continue
        seen, donors = is_exact[:, column], result[:, order[: min(position, n_assets)]]
        draws = _draws(values[:, column], seen, donors, _signs(dates, names[column]))
        # Within a gap whose total is known, the draws move the return about and leave its sum alone.
        gaps = np.unique(ends[:, column], return_inverse=True)[1]
        mean_draws = np.bincount(gaps, draws) / np.bincount(gaps)
        bridged = values[:, column] + draws - mean_draws[gaps]
        result[:, column] = np.where(seen, values[:, column], np.where(spans[:, column] > 1, bridged, draws))
    return result


def _draws(series: Array, seen: Mask, donors: Array, signs: Array) -> Array:
    target, design = series[seen], np.ones((len(series), 1))
    if donors.shape[1] and len(target) >= 10:
        standard = donors / np.maximum(donors[seen].std(axis=0), 1e-12)
        closeness = np.abs((target - target.mean()) @ standard[seen])
        closest = np.argsort(-closeness, kind="stable")[: min(_MOST_DONORS, len(target) // 30)]
        design = np.column_stack([design, standard.mean(axis=1), standard[:, closest]])
    coefficients, _, rank, _ = np.linalg.lstsq(design[seen], target, rcond=1e-6)
    fitted = design @ coefficients
    squares = np.where(seen, series - fitted, 0.0) ** 2 * len(target) / max(len(target) - rank, 1)
    # The noise follows the recent residuals, and drifts to their overall size where there are none.
    sums, masses = lfilter([1], [1, -_DECAY], [squares, seen])
    return fitted + signs * np.sqrt((sums + squares.sum() / len(target)) / (masses + 1))


def _signs(dates: Days, name: str) -> Array:
    """A fair coin for each date and asset, from the SplitMix64 hash."""
    seeds = dates.astype(np.int64) + (zlib.crc32(name.encode()) << 20)
    state = seeds.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return np.where(state >> np.uint64(63), 1.0, -1.0)
