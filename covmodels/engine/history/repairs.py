"""Finding bad prices in one series. It is given the series up to a date, so it cannot look ahead."""

import math
from typing import Literal, NamedTuple

import numpy as np

from covmodels.arrays import Array, Days, Mask
from covmodels.engine.history.repeats import sorted_repeats

_HUNDREDFOLD = math.log(100)
_EIGHTFOLD = math.log(8)
_LONGEST_SPIKE = 3
_LOOK_BACK = 60
_VOLATILITY_OF_A_NEWCOMER = 0.03
_DEVIATION_PER_MEAN_SIZE = 1.25
LARGE_MOVE = 0.25
LONGEST_DOUBT = 10
"""How many observations after it a finding can still change."""


class Finding(NamedTuple):
    kind: Literal["unit_change", "spike", "unconfirmed_move", "large_move", "stale_price", "carried_forward"]
    first: int
    last: int
    known_at: int
    """The observation that revealed it."""
    size: float = 0.0


class Repaired(NamedTuple):
    levels: Array
    is_kept: Mask
    findings: list[Finding]


def repair(levels: Array, is_trusted: Mask, dates: Days, *, is_rate: bool = False) -> Repaired:
    """`levels` are log prices. An observation that the user vouches for is left alone."""
    is_kept, findings = np.ones(len(levels), dtype=bool), list[Finding]()
    if len(levels) < 2:
        return Repaired(levels, is_kept, findings)
    levels = _in_one_unit(levels, is_trusted, findings)
    moves = np.diff(levels, prepend=levels[0])
    _drop_spikes(levels, moves, is_trusted, is_kept, findings)
    repeats = sorted_repeats(moves, dates, is_trusted, is_rate=is_rate)
    findings += [Finding("stale_price", *run) for run in repeats.stale]
    findings += [Finding("carried_forward", first, last, first) for first, last in repeats.scheduled]
    is_kept &= ~repeats.is_gap
    return Repaired(levels, is_kept | is_trusted, findings)


def _in_one_unit(levels: Array, is_trusted: Mask, findings: list[Finding]) -> Array:
    """A hundredfold move is pounds among pence, or dollars among cents."""
    moves = np.diff(levels, prepend=levels[0])
    is_change = (np.abs(np.abs(moves) - _HUNDREDFOLD) < 0.3) & ~is_trusted
    if not is_change.any():
        return levels
    units = np.cumsum(np.where(is_change, np.sign(moves), 0))
    changes = np.flatnonzero(is_change).tolist()
    for first, end in zip(changes, [*changes[1:], len(levels)], strict=True):
        if units[first]:
            # Of a change that lasts, only the first price is listed.
            last = end - 1 if end - first <= LONGEST_DOUBT else first
            findings.append(Finding("unit_change", first, last, first, moves[first]))
    return levels - _HUNDREDFOLD * units


def _drop_spikes(levels: Array, moves: Array, is_trusted: Mask, is_kept: Mask, findings: list[Finding]) -> None:
    """A huge move that is undone within days was a bad price. One that lasts is real."""
    sizes = np.abs(moves)
    settled = 0
    for first in _huge_moves(sizes, is_trusted):
        if first <= settled:
            continue
        away = np.abs(levels[first + 1 : first + 1 + _LONGEST_SPIKE] - levels[first - 1])
        returned = np.flatnonzero(away < min(sizes[first] / 4, 0.25))
        if len(returned):
            settled = first + 1 + int(returned[0])
            finding = Finding("spike", first, settled - 1, settled, moves[first])
        elif sizes[first] > _EIGHTFOLD and first == 1:
            finding = Finding("spike", 0, 0, 1, -moves[first])
        elif sizes[first] > _EIGHTFOLD and len(away) < _LONGEST_SPIKE:
            settled = len(levels)
            finding = Finding("unconfirmed_move", first, settled - 1, first, moves[first])
        else:
            if sizes[first] > LARGE_MOVE:
                findings.append(Finding("large_move", first, first, first, moves[first]))
            continue
        is_kept[finding.first : finding.last + 1] = False
        findings.append(finding)


def _huge_moves(sizes: Array, is_trusted: Mask) -> list[int]:
    """The rows whose move is far beyond the volatility of those before them."""
    suspects = np.flatnonzero((sizes > 0.05) & ~is_trusted)
    # Capped, so that one bad price does not hide the next.
    running = np.cumsum(np.minimum(sizes, 0.1))
    start = np.maximum(suspects - 1 - _LOOK_BACK, 0)
    counts = suspects - 1 - start
    mean_size = (running[suspects - 1] - running[start]) / np.maximum(counts, 1)
    volatility = np.where(counts < 10, _VOLATILITY_OF_A_NEWCOMER, _DEVIATION_PER_MEAN_SIZE * mean_size)
    limits = np.minimum(np.maximum(LARGE_MOVE, 12 * volatility), np.maximum(0.05, 30 * volatility))
    return suspects[sizes[suspects] > limits].tolist()
