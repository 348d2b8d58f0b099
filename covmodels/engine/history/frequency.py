"""Whether data is daily, weekly or monthly, by what had come up to each date."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Days, Indices
from covmodels.engine.periods import SHORTEST_WINDOW, Frequency

_FREQUENCIES: tuple[Frequency, ...] = ("daily", "weekly", "monthly")
LONGEST_DAILY_STEP, _LONGEST_WEEKLY_STEP = 4, 20


class Era(NamedTuple):
    """The dates on which the data so far had one frequency."""

    first: date
    last: date


def frequency_of(series: Sequence[Days]) -> Frequency:
    """By the usual distance between the dates of most series. A tie goes to the finer."""
    kinds = sorted(int(_kinds_so_far(dates)[-1]) for dates in series if len(dates) > 1) or [0]
    return _FREQUENCIES[kinds[(len(kinds) - 1) // 2]]


def is_coarser(one: Frequency, other: Frequency) -> bool:
    return _FREQUENCIES.index(one) > _FREQUENCIES.index(other)


def eras_of(series: Sequence[Days]) -> list[Era]:
    """They cover all time. Until some series is long enough to forecast, no era ends."""
    changes = []
    for dates in series:
        kinds = np.append(-1, _kinds_so_far(dates))
        changes += [(dates[k + 1], kinds[k], kinds[k + 1]) for k in np.flatnonzero(np.diff(kinds))]
    long_enough = min((dates[SHORTEST_WINDOW] for dates in series if len(dates) > SHORTEST_WINDOW), default=None)
    # The last count is of no kind: series that had not begun.
    counts, by_day = np.zeros(len(_FREQUENCIES) + 1, dtype=int), {}
    for day, old, new in sorted(changes):
        counts[old] -= 1
        counts[new] += 1
        by_day[day] = int(np.argmax(2 * np.cumsum(counts[:-1]) >= counts[:-1].sum()))
    days, usual = list(by_day), list(by_day.values())
    starts = [days[k + 1] for k in np.flatnonzero(np.diff(usual)) if long_enough and days[k + 1] > long_enough]
    firsts, lasts = [date.min, *(day.item() for day in starts)], [*((day - 1).item() for day in starts), date.max]
    return list(map(Era, firsts, lasts))


def _kinds_so_far(dates: Days) -> Indices:
    """From the second date on, the place in _FREQUENCIES of the median step until then."""
    steps = np.diff(dates).astype(int)
    counts = np.arange(1, len(steps) + 1)
    is_longer = [2 * np.cumsum(steps <= longest) < counts for longest in (LONGEST_DAILY_STEP, _LONGEST_WEEKLY_STEP)]
    return np.sum(is_longer, axis=0)
