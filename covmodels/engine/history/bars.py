"""Each day's open, high and low. They are kept relative to the close, so whatever adjusts it adjusts them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covmodels.arrays import Array, Days, Mask
from covmodels.engine.history.panel import Panel
from covmodels.protocol import Bars

_ROUNDING = 1e-3


class OwnBars(NamedTuple):
    """The sound bars of one series."""

    dates: Days
    shapes: NDArray[np.float32]
    """A row a date: the logarithms of the open, the high and the low over the close."""

    @classmethod
    def of(cls, dates: Days, prices: Array) -> "OwnBars":
        """`prices` has a row a date: open, high, low and close, on any one basis."""
        is_sound = ~np.any(list(faults_of(prices).values()), axis=0)
        opens, highs, lows = np.log(prices[is_sound, :3] / prices[is_sound, 3:]).T
        shapes = opens, np.maximum(highs, np.maximum(opens, 0)), np.minimum(lows, np.minimum(opens, 0))
        return cls(dates[is_sound], np.column_stack(shapes).astype(np.float32))


def faults_of(prices: Array) -> dict[str, Mask]:
    """The rows of open, high, low and close that say nothing of the day's range, by the reason."""
    opens, highs, lows, closes = prices.T
    is_whole = (np.isfinite(prices) & (prices > 0)).all(axis=1)
    is_ordered = (np.maximum(opens, closes) <= highs * (1 + _ROUNDING)) & (
        np.minimum(opens, closes) >= lows * (1 - _ROUNDING)
    )
    is_flat = is_whole & (highs == lows)
    return {
        "zero or incomplete": ~is_whole,
        "flat": is_flat,
        "inconsistent": is_whole & ~is_flat & ~(is_ordered & (highs > lows)),
    }


def bars_of(panel: Panel, known: Mapping[str, OwnBars]) -> Bars | None:
    """Only where the return is the day's own: not after a gap, nor where the close was repaired or filled in."""
    assets, dates = panel.names[: panel.n_assets], panel.dates
    if known.keys().isdisjoint(assets):
        return None
    shapes = np.full((3, len(dates), len(assets)), np.nan)
    for column, name in enumerate(assets):
        if (own := known.get(name)) and len(own.dates):
            rows = np.minimum(np.searchsorted(own.dates, dates), len(own.dates) - 1)
            is_used = (own.dates[rows] == dates) & (panel.spans[:, column] == 1)
            shapes[:, is_used, column] = own.shapes[rows[is_used]].T
    return None if np.isnan(shapes[0]).all() else Bars(*shapes)
