"""Finding the assets that move almost as one, such as two share classes. A few common factors would miss them."""

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.volatility.averages import averaged

_PERIODS, _ROWS_AT_ONCE = 500, 256
_PAIR, _CLUSTER, _LARGEST_CLUSTER = 0.5, 0.8, 6
"""Correlations beyond the market's: for a pair, and for a third to join it."""


def twins_in(returns: Array) -> Indices:
    """Each asset's cluster, or -1."""
    recent = returns[-_PERIODS:]
    unit = np.clip(recent / np.sqrt(averaged(recent**2, 40) + 1e-3 * recent.var(axis=0) + 1e-300), -3, 3)
    market = unit.mean(axis=1)
    unit -= np.outer(market, market @ unit / (market @ market + 1e-300))
    unit = (unit / (np.linalg.norm(unit, axis=0) + 1e-300)).T.astype(np.float32)
    links: list[tuple[float, int, int]] = []
    for first in range(0, len(unit), _ROWS_AT_ONCE):
        sizes = np.triu(np.abs(unit[first : first + _ROWS_AT_ONCE] @ unit[first:].T), 1)
        rows = np.flatnonzero(sizes.max(axis=1) > _PAIR)
        for row, columns in zip(rows, np.argsort(-sizes[rows], axis=1)[:, :_LARGEST_CLUSTER], strict=True):
            links += [
                (-sizes[row, own], first + int(row), first + int(own)) for own in columns if sizes[row, own] > _PAIR
            ]
    groups: dict[int, tuple[int, ...]] = {}
    for negative, one, other in sorted(links):
        joined = tuple(sorted({*groups.get(one, (one,)), *groups.get(other, (other,))}))
        if len(joined) == 2 or (-negative > _CLUSTER and len(joined) <= _LARGEST_CLUSTER):
            groups |= dict.fromkeys(joined, joined)
    clusters = np.full(len(unit), -1)
    for number, members in enumerate(sorted({*groups.values()})):
        clusters[list(members)] = number
    return clusters
