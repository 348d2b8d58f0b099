"""The one place that fills in what was not observed: late listings, closed markets, halts, late and stale prices.

A missing return is what the better-covered series predict for it, plus noise of the size that they leave
unexplained. So variances and correlations stay right, where zeros would shrink them. Where the move over a span is
known, its periods add up to it. The noise is a fixed function of date and series, and series with more data are
never touched by those with less.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array, Days, Indices, Mask
from covmodels.recursions import autoregressed

_MOST_DONORS, _MOVES_A_DONOR = 8, 30
_FEWEST_MOVES = 10
_HALF_LIFE = 20
_AT_ONCE = 64
_LONGEST_CLOSURE = 4
_CLEAR = 4.0
"""Standard errors, for a lag to be carried into the filled returns."""


class Columns(NamedTuple):
    """By period and series."""

    values: Array
    """Each known move, spread evenly over its span."""
    spans: Indices
    """1 for a period's own return, and 0 where nothing is known."""
    moves: Indices
    """Which of the series' moves a period is part of, or -1."""


def filled_in(known: Columns, dates: Days, names: Sequence[str], lends: Mask) -> Array:
    values, spans, moves = known
    n_exact, n_known, result = np.sum(spans == 1, axis=0), np.sum(spans > 0, axis=0), values.copy("F")
    order = sorted(range(len(names)), key=lambda k: (not lends[k], -n_exact[k], -n_known[k], names[k]))
    if n_exact.min() == len(values):
        return np.ascontiguousarray(result)
    donors, total, n_donors = np.empty(values.shape, order="F"), np.zeros(len(values)), 0
    for first in range(0, len(order), _AT_ONCE):
        block, n_earlier = order[first : first + _AT_ONCE], n_donors
        gapped = [column for column in block if n_exact[column] < len(values)]
        series = {
            column: _Series.of(Columns(values[:, column], spans[:, column], moves[:, column])) for column in gapped
        }
        # One product for many series is far quicker than one each.
        products = np.array([own.centred for own in series.values()]).reshape(-1, len(values)) @ donors[:, :n_earlier]
        for column in block:
            if own := series.get(column):
                closeness = np.append(products[gapped.index(column)], own.centred @ donors[:, n_earlier:n_donors])
                known_donors = _Donors(donors[:, :n_donors], total / max(n_donors, 1))
                result[:, column] = _filled(own, known_donors, closeness, dates, _signs(dates, names[column]))
            if lends[column] and (deviation := result[:, column].std()) > 1e-12:
                donors[:, n_donors] = (result[:, column] - result[:, column].mean()) / deviation
                total += donors[:, n_donors]
                n_donors += 1
    return np.ascontiguousarray(result)


class _Donors(NamedTuple):
    series: Array
    average: Array


class _Series(NamedTuple):
    """One that has gaps, and which of its periods show how it usually moves."""

    known: Columns
    moves: Indices
    counts: Indices
    is_whole: Mask
    is_single: bool
    smoothing: float
    is_usual: Mask
    unsmoothed: Array
    centred: Array

    @classmethod
    def of(cls, known: Columns) -> "_Series":
        values, spans, _ = known
        _, moves, counts = np.unique(known.moves, return_inverse=True, return_counts=True)
        # The window's edge may cut a span, which then says nothing of the donors' part in it.
        is_whole = counts[moves] == spans
        is_single = bool(2 * np.sum(spans == 1) > np.sum(1 / spans[spans > 0]))
        smoothing = _smoothing(values, spans) if is_single else 0.0
        is_usual = spans == 1 if is_single else is_whole if is_whole.any() else spans > 0
        if smoothing:
            is_usual = is_usual & np.append(False, is_usual[:-1])
        unsmoothed = values - smoothing * np.append(0, np.nan_to_num(values[:-1]))
        centred = _centred(unsmoothed, is_usual)
        return cls(known, moves, counts, is_whole, is_single, smoothing, is_usual, unsmoothed, centred)


def _centred(values: Array, is_used: Mask) -> Array:
    return np.where(is_used, values - values[is_used].mean(), 0) if is_used.any() else np.zeros(len(values))


def _filled(own: _Series, donors: _Donors, closeness: Array, dates: Days, signs: Array) -> Array:
    (values, spans, _), moves, counts, is_whole, is_single, smoothing, is_usual, unsmoothed, _ = own
    if not spans.any():
        return np.zeros(len(values))
    usual = _Regression.of(unsmoothed, moves, is_usual, donors, closeness)
    variances = usual.recent_variances()
    draws = autoregressed(usual.fitted + signs * np.sqrt(variances), [smoothing])

    # A weekend or a holiday holds less news than so many trading days. Where they recur, they speak for themselves.
    is_closure, weekdays = is_whole & (spans > 1) & (spans <= _LONGEST_CLOSURE), dates.astype(np.int64) % 7
    n_known = np.bincount(weekdays, spans > 0, 7)
    if is_single and len(np.unique(moves[is_closure])) >= _FEWEST_MOVES:
        closures = _Regression.of(values, moves, is_closure, donors, _centred(values, is_closure) @ donors.series)
        quiet = closures.squares.sum() / (variances[closures.is_last].sum() + 1e-300)
        is_closure |= (spans == 0) & (2 * np.bincount(weekdays, is_closure, 7) > n_known)[weekdays]
        draws = np.where(is_closure, closures.fitted + signs * np.sqrt(quiet * variances), draws)
    elif is_single and (is_never_seen := n_known[weekdays] == 0).any() and np.mean(np.diff(dates).astype(int)) < 1.2:
        draws[is_never_seen] *= np.sqrt(np.mean(np.is_busday(dates[is_never_seen])))

    # Within a span, the draws move the return about and leave its sum alone.
    bridged = values + draws - (np.bincount(moves, draws) / counts)[moves]
    return np.where(spans == 1, values, np.where(spans > 1, bridged, draws))


def _smoothing(values: Array, spans: Indices) -> float:
    """The series' own autoregression, if it is plain."""
    is_pair = (spans[1:] == 1) & (spans[:-1] == 1)
    if is_pair.sum() < _MOVES_A_DONOR:
        return 0.0
    centred = values - values[spans == 1].mean()
    products = centred[1:][is_pair] * centred[:-1][is_pair]
    if products.sum() <= _CLEAR * np.sqrt(products @ products):
        return 0.0
    return min(float(products.sum() / np.sum(centred[:-1][is_pair] ** 2)), 0.9)


@dataclass(frozen=True)
class _Regression:
    """Of a series' moves on what the donors did over the same spans."""

    fitted: Array
    squares: Array
    """Each move's squared residual, for one period, in the last period of its span."""
    is_last: Mask
    span: float

    @classmethod
    def of(cls, values: Array, moves: Indices, is_used: Mask, donors: _Donors, closeness: Array) -> "_Regression":
        rows = np.flatnonzero(is_used)
        starts = np.flatnonzero(np.diff(moves[rows], prepend=-1))
        lengths = np.diff(starts, append=len(rows))

        def summed(columns: Array) -> Array:
            if len(starts) == len(rows):
                return columns[rows]
            return np.add.reduceat(columns[rows], starts) / np.sqrt(lengths)[:, None]

        target, design = summed(values[:, None])[:, 0], np.ones((len(values), 1))
        if len(closeness) and len(target) >= _FEWEST_MOVES:
            centred, common = _centred(values, is_used), donors.average
            n_closest = min(_MOST_DONORS, max(len(target) // _MOVES_A_DONOR, 1), len(closeness))
            sizes = np.abs(closeness)
            near = np.flatnonzero(sizes >= np.partition(sizes, -n_closest)[-n_closest])
            closest = near[np.argsort(-sizes[near], kind="stable")[:n_closest]]
            design = np.column_stack([design, common, donors.series[:, closest]])
            with_yesterday = centred[1:] * common[:-1]
            if with_yesterday.sum() > _CLEAR * np.sqrt(with_yesterday @ with_yesterday) and lengths.max() == 1:
                design = np.column_stack([design, np.append(0, common[:-1])])
        sums = summed(design)
        coefficients, _, rank, _ = np.linalg.lstsq(sums, target, rcond=1e-6)
        squares, is_last, lasts = np.zeros(len(values)), np.zeros(len(values), dtype=bool), rows[starts + lengths - 1]
        squares[lasts] = (target - sums @ coefficients) ** 2 * len(target) / max(len(target) - int(rank), 1)
        is_last[lasts] = True
        return cls(design @ coefficients, squares, is_last, float(lengths.mean()))

    def recent_variances(self) -> Array:
        """They follow the recent residuals, and drift to their overall size where there are none."""
        decay = 0.5 ** (1 / (_HALF_LIFE * self.span))
        sums, masses = autoregressed(np.array([self.squares, self.is_last]).T, [decay]).T
        return (sums + self.squares.sum() / self.is_last.sum()) / (masses + 1)


def _signs(dates: Days, name: str) -> Array:
    """A fair coin for each date and asset, from the SplitMix64 hash."""
    seeds = dates.astype(np.int64) + (zlib.crc32(name.encode()) << 20)
    state = seeds.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return np.where(state >> np.uint64(63), 1.0, -1.0)
