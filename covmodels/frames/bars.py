"""A caller's open, high, low and close prices."""

from typing import Any

import numpy as np
import pandas as pd

from covmodels.engine.history.bars import OwnBars
from covmodels.frames.returns import days_of, indexed_by_date
from covmodels.wording import listed

_FIELDS = ("open", "high", "low", "close")


def checked_bars(bars: Any, assets: list[str]) -> dict[str, OwnBars]:
    """`bars` maps each field's name to a frame with a column an asset, as a frame with two rows of headers does."""
    if bars is None:
        return {}
    keys = bars.columns.unique(0) if isinstance(bars, pd.DataFrame) else getattr(bars, "keys", list)()
    given = {str(key).lower(): key for key in keys}
    if missing := [name for name in _FIELDS if name not in given]:
        raise ValueError(
            f"bars must map open, high, low and close to a frame of prices each; it lacks {listed(missing)}"
        )
    frames = [indexed_by_date(bars[given[name]]).rename(columns=str) for name in _FIELDS]
    frames = [frame.set_axis(days_of(frame.index)) for frame in frames]
    shared = [name for name in assets if all(name in frame for frame in frames)]
    if not shared:
        raise ValueError(f"bars has none of the assets of returns, such as {listed(assets, 3)}")
    dates = frames[-1].index
    prices = np.stack([frame.reindex(dates)[shared].to_numpy(np.float64, na_value=np.nan) for frame in frames], axis=-1)
    days = dates.to_numpy().astype("datetime64[D]")
    return {name: OwnBars.of(days, prices[:, column]) for column, name in enumerate(shared)}
