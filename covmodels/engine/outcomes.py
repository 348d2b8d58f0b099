"""What happened over a forecast's horizon, and when that is known."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from covmodels.engine.clocks.estimation import estimate_lead_lag
from covmodels.engine.clocks.lead_lag import LeadLag
from covmodels.engine.history.known import History
from covmodels.engine.history.panel import Panel

_CONTEXT = 500
"""Periods before a horizon, from which its holes are filled and its intraday matrices are scaled."""
_LAG_CONTEXT = 1260
_FEWEST_OBSERVED = 0.8


class Maturity(NamedTuple):
    end: date
    """The horizon's last day."""
    known_on: date
    """The day on which the last of its returns had come."""


def horizon_end(history: History, as_of: date, horizon: int, today: date) -> date | None:
    """None if it lies after today."""
    timeline = history.timeline
    end = timeline.index(as_of) + horizon
    return timeline.day(end) if end <= timeline.index(today) else None


def maturity(history: History, as_of: date, horizon: int, assets: Sequence[str], today: date) -> Maturity | None:
    """None until the horizon has passed, and the prices and exchange rates that close it have come."""
    end = horizon_end(history, as_of, horizon, today)
    known_on = end and history.complete_on(end, assets, _longest_span(horizon), today)
    return Maturity(end, known_on) if end and known_on else None


def observed_panel(history: History, when: Maturity, assets: list[str], horizon: int) -> Panel | None:
    """For the assets that were seen for most of the horizon."""
    moves, last = history.moves(when.known_on), history.timeline.index(when.end)
    assets = [name for name in assets if name in moves and len(moves[name].ends) > 1 and moves[name].ends[0] < last]
    if not assets:
        return None
    panel = history.panel(when.known_on, assets, horizon + _CONTEXT, end=when.end)
    spans = panel.spans[-horizon:]
    is_observed = ((spans > 0) & (spans <= _longest_span(horizon))).sum(axis=0) >= _FEWEST_OBSERVED * horizon
    if is_observed.all():
        return panel
    assets = [name for name, observed in zip(assets, is_observed, strict=True) if observed]
    return history.panel(when.known_on, assets, horizon + _CONTEXT, end=when.end) if assets else None


def lead_lag_by(history: History, day: date, assets: list[str]) -> LeadLag | None:
    """As the data showed it when that day's month began, which spares an estimate for each score."""
    start = _eve_of_month(history, day)

    def estimate() -> LeadLag | None:
        has_begun = all(len(history.moves(start)[name].ends) > 2 for name in assets)
        return estimate_lead_lag(history.panel(start, assets, _LAG_CONTEXT).complete) if has_begun else None

    return history.remembered(("lead and lag", start, *assets), estimate)


def broad_lead_lag_by(history: History, day: date, assets: list[str]) -> LeadLag | None:
    """In a whole market each horizon has other assets, so one estimate is made for all that were there."""
    start = _eve_of_month(history, day)
    present = history.membership(start).assets
    lead_lag, places = (
        lead_lag_by(history, day, present) if present else None,
        {name: k for k, name in enumerate(present)},
    )
    return lead_lag and lead_lag.among(np.array([places.get(name, -1) for name in assets]))


def _eve_of_month(history: History, day: date) -> date:
    return history.timeline.day(max(history.timeline.index(day.replace(day=1) - timedelta(1)), 0))


def _longest_span(horizon: int) -> int:
    """A move over more periods than this says too little of which of them lay within the horizon."""
    return max(min(horizon, 2), min(horizon - 2, 3), horizon // 4)
