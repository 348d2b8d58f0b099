"""From a caller's returns to the engine's history, as a workspace reads a file of returns."""

import warnings
from collections.abc import Callable

import numpy as np

from covmodels.engine.history.frequency import Era, frequency_of, is_coarser
from covmodels.engine.history.known import History
from covmodels.engine.history.timeline import Timeline
from covmodels.engine.history.track import Track
from covmodels.engine.periods import Frequency, Periods
from covmodels.frames.returns import Returns
from covmodels.wording import listed

_REPAIRS = {
    "spike": "a spike",
    "unconfirmed_move": "an eightfold move",
    "unit_change": "a change of unit",
    "stale_price": "a stale price",
}


def history_in(era: Era, returns: Returns, periods: Callable[[Frequency], Periods]) -> History:
    last = np.datetime64(era.last)
    series = {
        name: (days[days <= last], values[days <= last])
        for name, (days, values) in sorted(returns.series.items())
        if days[0] <= last
    }
    timeline = Timeline.of([days for name, (days, _) in series.items() if name != returns.market])
    tracks = {}
    for name, (days, values) in series.items():
        if len(days) > 2 and is_coarser(own := frequency_of([days]), timeline.frequency):
            warnings.warn(f"{name} is left out: its returns are {own}, and the rest {timeline.frequency}", stacklevel=3)
        else:
            tracks[name] = Track.of_returns(days, values, np.zeros(len(days), dtype=bool), timeline)
    # In a workspace's order, so that the numbers are a workspace's to the last digit.
    assets, market = [name for name in tracks if name != returns.market], returns.market
    history = History(
        timeline, periods(timeline.frequency), tracks, assets, market if market in tracks else None, since=era.first
    )
    repairs = [
        f"{_REPAIRS[finding.kind]} in {name} on {tracks[name].dates[finding.first]}"
        for name, moves in history.moves(timeline.day(-1)).items()
        for finding in moves.findings
        if finding.kind in _REPAIRS
    ]
    if repairs:
        warnings.warn(f"Taken for bad prices, and not used as given: {listed(repairs)}", stacklevel=3)
    return history
