"""Tick filters (Gilder, section 3.1.1)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, Mask
from covmodels.compiled import kernel

_NEIGHBOURS = 60
_LOOK_AHEAD = 9
_LASTING_SECONDS = 60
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
        "outside_hours": ~((ticks.times >= start) & (ticks.times <= end)),
        "zero_price": ~((ticks.prices > 0) & np.isfinite(ticks.prices)),
        **(flags or {}),
    }
    kept, removed = np.ones(len(ticks.times), dtype=bool), {}
    for rule, breaks in rules.items():
        removed[rule] = int(np.count_nonzero(breaks & kept))
        kept &= ~breaks
    times, prices = np.asarray(ticks.times[kept], dtype=float), np.asarray(ticks.prices[kept], dtype=float)
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times)
        times, prices = times[order], prices[order]
    n_unmerged = len(times)
    times, prices = _merge_equal_times(times, prices)
    removed["equal_timestamp"], n_merged = n_unmerged - len(times), len(times)
    # A gross spike hides lesser ones near it, so a second pass follows.
    for _ in range(2):
        is_good = _not_outliers(times, prices, float(deviations))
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
    n_merged, first, differ = 0, 0, False
    for i in range(len(times)):
        differ = differ or prices[i] != prices[first]
        if i + 1 == len(times) or times[i + 1] != times[i]:
            # Sorting keeps the order of the rows out of the rounding.
            merged_times[n_merged] = times[i]
            means[n_merged] = np.sort(prices[first : i + 1]).mean() if differ else prices[i]
            n_merged, first, differ = n_merged + 1, i + 1, False
    return merged_times[:n_merged], means[:n_merged]


@kernel
def _not_outliers(times: Array, prices: Array, deviations: float) -> Mask:
    """Brownlees and Gallo's rule: a move of more than `deviations` local deviations plus two cents is suspect.

    It is removed only if it also stands out, on the same side, from the ticks that follow. So the tick after a spike
    stays, and so does a jump that lasts.
    """
    n = len(prices)
    is_good = np.ones(n, dtype=np.bool_)
    if n < 10:
        return is_good
    # The opening ticks' median stands in for a tick before the first. It lies several steps away, hence the slack.
    n_opening = max(3, np.count_nonzero(times[:_LOOK_AHEAD] - times[0] < _LASTING_SECONDS))
    last_good, slack = np.median(prices[:n_opening]), 2.0
    for i in range(n):
        move, granularity = prices[i] - last_good, min(0.02, 0.005 * last_good)
        if abs(move) > granularity:
            first = max(0, min(i - _NEIGHBOURS // 2, n - 1 - _NEIGHBOURS))
            last = min(n - 1, first + _NEIGHBOURS)
            squares = 0.0
            for j in range(first + 1, last + 1):
                if j != i and j != i + 1:
                    squares += (prices[j] - prices[j - 1]) ** 2
            limit = slack * deviations * np.sqrt(squares / (last - first - 2)) + granularity
            if abs(move) > limit:
                ahead = prices[i + 1 : i + 1 + _LOOK_AHEAD]
                # A few ticks in the day's last minute cannot vouch for each other.
                is_unconfirmed = 2 * len(ahead) < _LOOK_AHEAD and times[-1] - times[i] < _LASTING_SECONDS
                following = last_good if is_unconfirmed else np.median(ahead)
                is_good[i] = (prices[i] - following) * np.sign(move) <= max(limit, abs(move) / 2)
        if is_good[i]:
            last_good, slack = prices[i], 1.0
    return is_good
