"""One value a date from files that overlap. The later file wins, and within a file the later line."""

import numpy as np

from covmodels.arrays import Array, Mask
from flows.cleaning.daily.corrections import line_for
from flows.cleaning.daily.observations import Doubt, Observations

ONE_DAYS_OVERLAP = "a later file overlaps by one day, with a lower price, which is taken for a dividend"

_LARGE_RATIO = 0.15
_UNUSUAL = 4.0
"""Times the mean size of recent moves."""


def merged(asset: str, rows: Observations, *, are_prices: bool) -> tuple[Observations, Array, list[Doubt]]:
    """`rows` are in order of date and then precedence.

    The array holds what to add to each log price so that files adjusted on different dates join up.
    """
    wins = np.append(rows.dates[1:] != rows.dates[:-1], True)
    winners = rows[wins]
    winner_of = np.cumsum(wins) - wins
    differs = np.abs(rows.values - winners.values[winner_of]) > 1e-12 * np.abs(rows.values)
    shifts = np.zeros(len(winners))
    if not differs.any():
        return winners, shifts, []
    is_same_file = rows.file_ids == winners.file_ids[winner_of]
    doubts = rows.doubts(asset, differs & is_same_file, "a later line of the file has another value for this date")
    is_restated = differs & ~is_same_file
    if are_prices:
        is_disputed = np.bincount(winner_of, is_restated) > 0
        changes_file = winners.file_ids[1:] != winners.file_ids[:-1]
        joins = np.flatnonzero(changes_file & (is_disputed[1:] | is_disputed[:-1])) + 1
        for join in joins.tolist():
            shifts[join] = _link(rows, winners, join)
            if not shifts[join] and (ratio := _dividend(rows, winners, join)):
                shifts[join], is_restated[winner_of == join] = ratio, False
                undoing = line_for(winners.dates[join].item(), asset, "split", f"{np.exp(-ratio):.6g}")
                reason = f"{ONE_DAYS_OVERLAP}; if it was a correction, add {undoing} to corrections.csv"
                doubts += winners.doubts(asset, [join], reason)
        losers = np.flatnonzero(is_restated)
        is_restated[losers] = ~_is_rescaling(np.log(rows.values[losers] / winners.values[winner_of[losers]]))
    doubts += rows.doubts(asset, is_restated, "a later file has another value for this date")
    return winners, np.cumsum(shifts), doubts


def _link(rows: Observations, winners: Observations, join: int) -> float:
    """Where one file takes over from another, the log ratio of their prices, if it shows a change of basis."""
    before, after = (_of_file(rows, file_id) for file_id in winners.file_ids[join - 1 : join + 1])
    shared, in_before, in_after = np.intersect1d(before.dates, after.dates, return_indices=True)
    if not len(shared):
        return 0.0
    nearest = np.argsort(np.abs(shared - winners.dates[join]), kind="stable")[:2]
    ratios = np.log(before.values[in_before] / after.values[in_after])[nearest]
    jump = np.log(winners.values[join] / winners.values[join - 1])
    if abs(ratios[0]) > _LARGE_RATIO:
        return float(ratios[0]) if abs(jump + ratios[0]) < abs(jump) else 0.0
    # A file that lies wholly inside another corrects some of its values, and says nothing about the rest.
    is_patch = any(a.dates[0] > b.dates[0] and a.dates[-1] < b.dates[-1] for a, b in ((before, after), (after, before)))
    return float(ratios[0]) if _is_rescaling(ratios).all() and not is_patch else 0.0


def _dividend(rows: Observations, winners: Observations, join: int) -> float:
    """The log ratio, where a file begins on the last day of the one before and has that day's price a little lower.

    That is a dividend or a correction. It is a correction if it takes back an unusual move.
    """
    before, after = (_of_file(rows, file_id) for file_id in winners.file_ids[join - 1 : join + 1])
    if len(after) < 2 or not before.dates[-1] == after.dates[0] == winners.dates[join]:
        return 0.0
    ratio, moves = np.log(before.values[-1] / after.values[0]), np.diff(np.log(winners.values[: join + 1][-60:]))
    is_taken_back = abs(moves[-1] + ratio) > max(_UNUSUAL * np.abs(moves).mean(), abs(moves[-1]))
    return float(ratio) if 1e-4 < ratio <= _LARGE_RATIO and not is_taken_back else 0.0


def _of_file(rows: Observations, file_id: int) -> Observations:
    own = rows[rows.file_ids == file_id]
    return own[np.append(own.dates[1:] != own.dates[:-1], True)]


def _is_rescaling(log_ratios: Array) -> Mask:
    """Which ratios agree with a neighbour, but for the rounding of prices."""
    agree = np.abs(np.diff(log_ratios)) <= np.minimum(0.01, 0.3 * np.abs(log_ratios[1:]))
    return (np.append(agree, False) | np.append(False, agree))[: len(log_ratios)]
