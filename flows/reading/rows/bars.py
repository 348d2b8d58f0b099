"""Finding an asset's open, high, low and close among columns whose headers say nothing."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from flows.reading.rows.sample import Sample, known

_WIDEST = 0.15
_MOST_MOVES = 8
"""A day's range is about two of its moves."""
_CLEARLY = 0.7
_FEWEST_TO_OVERRULE = 10


class Bars(NamedTuple):
    """Columns, all on one basis. Where an adjusted close is taken, `close` is the plain one."""

    open: int
    high: int
    low: int
    close: int


class Seen(NamedTuple):
    bars: Bars
    inside: list[int]
    """All the columns that stay between the low and the high."""
    is_close_certain: bool
    n_rows: int
    is_restless: bool
    """The gaps to the close are new every day, whereas those between assets last."""


def bars_in(sample: Sample) -> Seen | None:
    """A high and a low side by side, which enclose two or more other columns on nearly every row."""
    columns, found = list(sample.values), []
    for (first, high), (second, low) in permutations(enumerate(columns), 2):
        if abs(first - second) <= 2 and _is_a_range(sample, high, low):
            inside = [k for k in columns if k not in (high, low) and are_ordered(sample, high, k, low)]
            if len(inside) > 1:
                found.append((-len(inside), abs(first - second), min(first, second), high, low, inside))
    if not found:
        return None
    *_, high, low, inside = min(found)
    opening, close, is_certain = _open_and_close(sample, inside, high, low)
    moves, ranges = sample.steps(sample.values[close]), known(np.log(sample.values[high] / sample.values[low]))
    if len(moves) > 1 and np.median(ranges) > _MOST_MOVES * moves.mean() * (1 if len(moves) > 5 else 3):
        return None
    is_restless = all(_is_restless(sample, k, close, k == opening) for k in (opening, high, low))
    return Seen(Bars(opening, high, low, close), inside, is_certain, len(ranges), is_restless)


def _is_restless(sample: Sample, column: int, close: int, is_either_way: bool) -> bool:
    ratios = sample.values[column] / sample.values[close]
    changes, gaps = sample.steps(ratios), np.log(known(ratios))
    if len(changes) < 2:
        return False
    return bool(changes.mean() >= 0.9 * np.abs(gaps - (0 if is_either_way else np.median(gaps))).mean())


def are_ordered(sample: Sample, high: int, middle: int, low: int) -> bool:
    highs, values, lows = (sample.values[k] for k in (high, middle, low))
    is_known = ~np.isnan(highs + values + lows)
    n_ordered = ((lows <= values) & (values <= highs)).sum()
    is_narrow = is_known.any() and np.median(((highs - lows) / values)[is_known]) < _WIDEST
    return bool(is_narrow and n_ordered >= 0.9 * is_known.sum())


def _is_a_range(sample: Sample, high: int, low: int) -> bool:
    return bool((sample.values[high] > sample.values[low]).any()) and are_ordered(sample, high, low, low)


def _open_and_close(sample: Sample, inside: list[int], high: int, low: int) -> tuple[int, int, bool]:
    """An open lies near the close before it. Failing that, an open stands before the range and a close after it."""
    before, after = [k for k in inside if k < min(high, low)], [k for k in inside if k > max(high, low)]
    usual = (before[-1], after[0]) if before and after else (inside[0], inside[1])
    steps = {(a, b): sample.steps(sample.values[a], sample.values[b]) for a, b in permutations(inside, 2)}
    nights = {pair: own.mean() for pair, own in steps.items() if len(own)}
    if usual not in nights:
        return *usual, bool(before and after)
    best = min(nights, key=lambda pair: (nights[pair], pair != usual))
    if before and after:
        is_overruled = len(steps[best]) >= _FEWEST_TO_OVERRULE and nights[best] < _CLEARLY * nights[usual]
        return *(best if is_overruled else usual), True
    return *best, bool(len(steps[best]) > 1 and nights[best] < _CLEARLY * nights[best[::-1]])
