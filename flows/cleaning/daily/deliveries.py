"""Days for which some assets have come, but too few to count as a trading day."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from covmodels.engine.history.known import History
from covmodels.engine.history.timeline import has_weekends
from covmodels.wording import counted, listed
from flows.cleaning.exchange import Exchange
from flows.store.alerts import Alert

_RECENT_DAYS, _A_YEAR = 10, 250


def partial_deliveries(history: History, exchange: Exchange) -> Iterator[Alert]:
    """Where those that came have long traded on the others' holidays, a past day is taken for one more."""
    timeline, days = history.timeline, history.timeline.days
    if timeline.frequency != "daily" and not timeline.is_aggregated:
        return
    recent, year, weekmask = days[-_RECENT_DAYS:][0], days[-_A_YEAR:][0], "1111111" if has_weekends(days) else "1111100"
    live = [
        name
        for name in history.candidates
        if history.tracks[name].dates[-1] >= days[-3:][0] and history.is_listed(name, days[-1].item())
    ]
    present, with_own_holidays = defaultdict[Any, set[str]](set), set[str]()
    for name in live:
        dates = history.tracks[name].dates
        if np.array_equal(dates := dates[dates > year], days[days > year][: len(dates)]):
            continue
        extra = np.setdiff1d(dates, days[-_A_YEAR:])
        for day in extra[np.is_busday(extra, weekmask)]:
            (present[day] if day > recent else with_own_holidays).add(name)
    for day, names in sorted(present.items()):
        may_be_holiday, is_newest = names <= with_own_holidays, day > days[-1]
        missing = [name for name in live if name not in names]
        is_session = not exchange.name or len(exchange.sessions(day.item(), day.item()))
        if missing and is_session and (is_newest or not may_be_holiday):
            fate = "There is no forecast from that day until they come" if is_newest else "It is taken for a holiday"
            message = (
                f"{day} has come for only {len(names)} of {counted(len(live), 'asset')}. "
                f"Missing: {listed(missing, 20)}. {fate}."
            )
            yield Alert(
                "error" if is_newest and not may_be_holiday else "warning", "partial_delivery", str(day), message
            )
