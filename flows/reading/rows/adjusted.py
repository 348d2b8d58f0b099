"""Finding an adjusted close under a header that is not known."""

import re

import numpy as np

from flows.reading.cells import vocabulary as words
from flows.reading.grids.grid import Grid
from flows.reading.rows.sample import Sample, known

_ADJUSTED = re.compile(r"adj|ajust|bereinig|rettific|調整|复权|수정", re.IGNORECASE)


def adjusted_close(sample: Sample, names: dict[int, str], close: int, candidates: list[int], grid: Grid) -> int:
    """It is the close times a factor that seldom changes. So is a market value, but that is larger."""
    moves = sample.steps(sample.values[close])
    for k in candidates:
        is_so_named = _ADJUSTED.search(names[k])
        if is_so_named and words.key(names[close]) in words.key(names[k]):
            return k
        ratios = sample.values[k] / sample.values[close]
        changes, ratios = sample.steps(ratios), known(ratios)
        if len(changes) < 2 or not np.median(moves) or np.mean(changes <= 0.05 * np.median(moves)) < 0.5:
            continue
        if is_so_named or (k == close + 1 and ratios.min() > 0.01 and ratios.max() <= 1):
            return k
        if changes.max() > 0.002 and 0.01 < np.median(ratios) < 100:
            grid.warn(f"{names[k]!r} may be an adjusted {names[close]!r}; set `column` to either")
    return close
