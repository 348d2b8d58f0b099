"""Tick filters (Gilder, section 3.1.1)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, Mask
from covmodels.compiled import kernel

_NEIGHBOURS = 60
_LOOK_AHEAD = 9
_WIDEST_SPREAD = 50


@dataclass(frozen=True)
class Ticks:
    """One asset's prices on one day."""

    times: Array
    prices: Array


@dataclass(frozen=True)
class Filtered:
    ticks: Ticks
    """In time order, one price a time."""
    removed: dict[str, int]
    """By rule. A tick counts under the first rule that it breaks."""


def filter_trades(
    ticks: Ticks, start: float, end: float, flags: dict[str, Mask] | None = None, deviations: float = 3
) -> Filtered:
    """`flags` marks, by rule, further ticks to remove. Bars call for more `deviations` than trades."""
    rules = {
        "outside_hours": (ticks.times < start) | (ticks.times > end),
        "zero_price": ~((ticks.prices > 0) & np.isfinite(ticks.prices)),
        **(flags or {}),
    }
    kept, removed = np.ones(len(ticks.times), dtype=bool), {}
    for rule, breaks in rules.items():
        removed[rule] = int(np.count_nonzero(breaks & kept))
        kept &= ~breaks
    times, prices = ticks.times[kept], ticks.prices[kept]
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times)
        times, prices = times[order], prices[order]
    n_unmerged = len(times)
    times, prices = _merge_equal_times(times, prices)
    removed["equal_timestamp"], n_merged = n_unmerged - len(times), len(times)
    # A gross spike hides lesser ones near it, so a second pass follows.
    for _ in range(2):
        is_good = _not_outliers(prices, float(deviations))
        times, prices = times[is_good], prices[is_good]
    removed["outlier"] = n_merged - len(times)
    return Filtered(Ticks(times, prices), removed)


def filter_quotes(times: Array, bids: Array, asks: Array, start: float, end: float, elsewhere: Mask) -> Filtered:
    """Mid-quotes. `elsewhere` marks the quotes from exchanges other than the primary one."""
    spreads, is_priced = asks - bids, (bids > 0) & (asks > 0)
    ordinary = spreads[is_priced & ~elsewhere & (spreads > 0) & (times >= start) & (times <= end)]
    widest = _WIDEST_SPREAD * np.median(ordinary) if len(ordinary) else np.inf
    flags = {"other_exchange": elsewhere, "crossed": spreads < 0, "wide_spread": spreads > widest}
    return filter_trades(Ticks(times, np.where(is_priced, (bids + asks) / 2, 0.0)), start, end, flags)


@kernel
def _merge_equal_times(times: Array, prices: Array) -> tuple[Array, Array]:
    merged_times, means = np.empty(len(times)), np.empty(len(times))
    n_merged = first = 0
    for i in range(len(times)):
        if i + 1 == len(times) or times[i + 1] != times[i]:
            merged_times[n_merged], means[n_merged] = times[i], prices[first : i + 1].mean()
            n_merged += 1
            first = i + 1
    return merged_times[:n_merged], means[:n_merged]


@kernel
def _not_outliers(prices: Array, deviations: float) -> Mask:
    """Brownlees and Gallo's rule: a move of more than `deviations` local deviations plus two cents is suspect.

    It is removed only if it also stands out, on the same side, from the ticks that follow. So the tick after a spike
    stays, and so does a jump that lasts.
    """
    n = len(prices)
    is_good = np.ones(n, dtype=np.bool_)
    if n < 10:
        return is_good
    squares = np.zeros(n)
    for i in range(1, n):
        squares[i] = squares[i - 1] + (prices[i] - prices[i - 1]) ** 2
    last_good = np.median(prices[:_LOOK_AHEAD])
    for i in range(n):
        move, granularity = prices[i] - last_good, min(0.02, 0.005 * last_good)
        if abs(move) > granularity:
            first = max(0, min(i - _NEIGHBOURS // 2, n - 1 - _NEIGHBOURS))
            last = min(n - 1, first + _NEIGHBOURS)
            own = squares[min(i + 1, n - 1)] - squares[max(i - 1, 0)]
            local = np.sqrt(max(squares[last] - squares[first] - own, 0.0) / (last - first - 2))
            limit = deviations * local + granularity
            if abs(move) > limit:
                following = np.median(prices[i + 1 : i + 1 + _LOOK_AHEAD]) if i + 1 < n else last_good
                is_good[i] = (prices[i] - following) * np.sign(move) <= max(limit, abs(move) / 2)
        if is_good[i]:
            last_good = prices[i]
    return is_good
