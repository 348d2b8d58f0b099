"""Telling a price that did not move from one that was not observed, and is only carried forward."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from covmodels.arrays import Array, Days, Indices, Mask

_WEEKS, _RUNS = 12, 5
_LOOK_BACK = 60


class Repeats(NamedTuple):
    is_gap: Mask
    stale: list[tuple[int, int, int]]
    """The first row of each run, its last, and the one that revealed it."""
    scheduled: list[tuple[int, int]]
    """The first and last rows of each spell in which the price was renewed on a schedule."""


def sorted_repeats(moves: Array, dates: Days, is_trusted: Mask, *, is_rate: bool) -> Repeats:
    """An exchange rate that has been moving never stands still, while a pegged one may for ever."""
    is_repeat, changes = np.append(False, moves[1:] == 0), np.append(0, np.flatnonzero(moves))
    if not is_repeat.any():
        return Repeats(is_repeat, [], [])
    lengths = np.diff(changes, append=len(moves)) - 1
    is_regular = _regular_runs(lengths)
    is_scheduled = np.repeat(is_regular, lengths + 1)
    if is_rate:
        n_before = np.arange(len(changes)) - np.searchsorted(changes, changes - _LOOK_BACK)
        is_floating = 2 * n_before > np.minimum(changes, _LOOK_BACK)
        is_gap = is_repeat & (is_scheduled | np.repeat(is_floating, lengths + 1))
    else:
        is_floating = np.ones(len(changes), dtype=bool)
        is_scheduled |= _with_idle_weekday(is_repeat, dates)
        is_gap = is_repeat & is_scheduled
    stale = []
    for run in np.flatnonzero((lengths >= 5) & ~is_regular & is_floating).tolist():
        first, last = int(changes[run]) + 1, int(changes[run] + lengths[run])
        # Five repeats are stale; ten, if the series often repeats itself. `run` counts the prices that moved.
        needed = 5 if first > 20 and run > 0.95 * first else 10
        if lengths[run] >= needed:
            is_vouched_for = is_trusted[first - 1 : last + 1].any()
            is_gap[first : last + 1] = not is_vouched_for
            stale += [] if is_vouched_for else [(first, last, first + needed - 1)]
    edges = np.flatnonzero(np.diff(is_scheduled, prepend=False, append=False)).reshape(-1, 2)
    return Repeats(is_gap, stale, [(first, end - 1) for first, end in edges.tolist()])


def _regular_runs(lengths: Indices) -> Mask:
    """Those among five in a row of about one length, and the next, unless it is longer."""
    is_regular = np.zeros(len(lengths), dtype=bool)
    if len(lengths) > _RUNS and np.count_nonzero(lengths >= 2) >= _RUNS:
        runs = sliding_window_view(lengths[:-1], _RUNS)
        shortest, longest = runs.min(axis=1), runs.max(axis=1)
        slack = np.maximum(2, longest // 4)
        starts = np.flatnonzero((shortest >= 2) & (longest - shortest <= slack))
        is_regular[starts[:, None] + np.arange(_RUNS)] = True
        is_regular[starts + _RUNS] |= lengths[starts + _RUNS] <= (longest + slack)[starts]
    return is_regular


def _with_idle_weekday(is_repeat: Mask, dates: Days) -> Mask:
    """The spells of twelve weeks in which, on some day of the week, the price moved once at most."""
    changes, repeats = np.zeros(len(dates) + 1, dtype=int), np.flatnonzero(is_repeat)
    weekdays = dates.view(np.int64) % 7 if len(repeats) >= _WEEKS - 1 else None
    for day in () if weekdays is None else np.flatnonzero(np.bincount(weekdays[repeats]) >= _WEEKS - 1):
        rows = np.flatnonzero(weekdays == day)
        counts = np.append(0, np.cumsum(is_repeat[rows]))
        starts = np.flatnonzero(counts[_WEEKS:] - counts[:-_WEEKS] >= _WEEKS - 1)
        changes[rows[starts]] += 1
        changes[rows[starts + _WEEKS - 1] + 1] -= 1
    return np.cumsum(changes[:-1]) > 0
