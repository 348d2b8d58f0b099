"""One asset's log prices, laid against the periods, ready to be cut off at any date."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from covmodels.arrays import Array, Days, Indices, Mask
from covmodels.engine.history.frequency import LONGEST_DAILY_STEP
from covmodels.engine.history.repairs import LONGEST_DOUBT, Finding, repair
from covmodels.engine.history.timeline import NO_PERIOD, Timeline

_RECENT_MOVES = 12
_LONGEST_STEP = 31
_HOLIDAYS = {"daily": 0, "weekly": 1, "monthly": 4}
"""How many weekdays a price may precede its period's end, and still be that period's close."""

Adjustments = Callable[[Days], tuple[Array, Array]]
"""From dates to what turns a log price into the level of the total return, and into that of the excess return."""


def _unadjusted(dates: Days) -> tuple[Array, Array]:
    return np.zeros(len(dates)), np.zeros(len(dates))


class Moves(NamedTuple):
    """Returns between the periods in which the asset has a good price. Move k ends in period ends[k + 1]."""

    ends: Indices
    total: Array
    excess: Array
    """NaN across a hole in a file of returns, which says nothing of what happened in it."""
    last_delivered: int
    findings: list[Finding]
    is_partial: bool = False
    """Whether the last move ends a little before its week or month does, as on a holiday or when a feed stops."""

    @property
    def usual_span(self) -> int:
        """Lately. More than one for a price that is renewed on a schedule."""
        spans = sorted(np.diff(self.ends[-_RECENT_MOVES:]).tolist())
        return spans[len(spans) // 2] if spans else 1

    def converted(self, currency: "Moves", share: float) -> "Moves":
        """With a share of a currency's moves added, between the periods in which both are known."""
        ends, here, there = np.intersect1d(self.ends, currency.ends, assume_unique=True, return_indices=True)
        added = share * _between(currency.excess, there)
        total, excess = _between(self.total, here) + added, _between(self.excess, here) + added
        return Moves(ends, total, excess, min(self.last_delivered, currency.last_delivered), self.findings)


def _between(moves: Array, ends: Indices) -> Array:
    return np.add.reduceat(moves[: ends[-1]], ends[:-1]) if len(ends) > 1 else np.empty(0)


@dataclass(frozen=True)
class Track:
    dates: Days
    """On which each level became known."""
    levels: Array
    is_trusted: Mask
    periods: Indices
    segments: Indices
    """A hole in a file of returns starts a new segment, and levels compare only within one."""
    to_total: Array
    to_excess: Array
    """These two are added to the levels, for total and for excess returns."""
    weekdays_left: Indices
    holidays: int
    is_rate: bool = False

    @classmethod
    def of_prices(
        cls,
        dates: Days,
        levels: Array,
        is_trusted: Mask,
        timeline: Timeline,
        adjustments: Adjustments = _unadjusted,
        *,
        is_rate: bool = False,
    ) -> "Track":
        to_total, to_excess = adjustments(dates)
        periods = timeline.period_around(dates) if is_rate else timeline.period_of(dates)
        segments, early = np.broadcast_to(np.intp(0), len(levels)), timeline.weekdays_left(dates, periods)
        holidays = _HOLIDAYS[timeline.frequency]
        return cls(dates, levels, is_trusted, periods, segments, to_total, to_excess, early, holidays, is_rate)

    @classmethod
    def of_returns(
        cls, dates: Days, returns: Array, is_trusted: Mask, timeline: Timeline, adjustments: Adjustments = _unadjusted
    ) -> "Track":
        """A return covers one trading day, so after each hole a starting level is put on the day before.

        A weekend is no hole, nor is the step from one monthly or weekly return to the next.
        """
        days = timeline.days
        previous = np.searchsorted(days, dates) - 1
        missed = np.append(len(days), previous[1:] + 1 - np.searchsorted(days, dates[:-1], side="right"))
        # Within a week or a month, a short hole is a holiday.
        is_hole = missed > (3 if timeline.is_aggregated else 0)
        is_long = np.diff(dates).astype(int) > LONGEST_DAILY_STEP
        is_hole[1:] &= (np.busday_count(dates[:-1] + 1, dates[1:]) > 0) | (np.cumsum(~np.is_busday(dates))[:-1] > 0)
        if not timeline.is_aggregated and timeline.frequency == "daily":
            is_hole[2:] &= ~(is_long[1:] & is_long[:-1])
        starts = np.flatnonzero(is_hole)
        starts = starts if len(starts) else np.zeros(1, dtype=np.intp)
        order = np.insert(np.arange(len(returns)), starts, starts)
        is_start = np.insert(np.zeros(len(returns), dtype=bool), starts, True)
        step = days[1] - days[0] if len(days) > 1 else np.timedelta64(1, "D")
        day_before = np.where(previous[order] < 0, dates[order] - step, days[previous[order]])
        priced_on = np.where(is_start, day_before, dates[order])
        to_total, to_excess = adjustments(priced_on)
        periods = timeline.period_of(priced_on)
        if previous[0] < 0 and not timeline.is_aggregated:
            periods[0] = -1
        levels = np.cumsum(np.where(is_start, 0.0, returns[order]))
        return cls(
            dates[order],
            levels,
            is_trusted[order],
            periods,
            np.cumsum(is_start),
            to_total,
            to_excess,
            timeline.weekdays_left(priced_on, periods),
            _HOLIDAYS[timeline.frequency],
        )

    def sharing_with(self, other: "Track") -> "Track":
        """The same track, using `other`'s arrays where they are equal. Most assets have the same dates and interest."""
        names = ("dates", "is_trusted", "periods", "to_total", "to_excess", "weekdays_left")
        theirs = {name: getattr(other, name) for name in names}
        return replace(self, **{name: own for name, own in theirs.items() if np.array_equal(own, getattr(self, name))})

    def moves(self, as_of: date) -> Moves:
        n_known = int(np.searchsorted(self.dates, np.datetime64(as_of), side="right"))
        if n_known == len(self.dates):
            return self._all_moves
        if not n_known or not self._is_settled[n_known - 1]:
            return self.moves_of_first(n_known)
        # Nothing was in doubt that day, so cleaning the shorter series would give the same.
        whole, period = self._all_moves, int(self.periods[n_known - 1])
        count = int(np.searchsorted(whole.ends, period, side="right"))
        findings = [finding for finding in whole.findings if finding.first < n_known]
        return Moves(whole.ends[:count], whole.total[: count - 1], whole.excess[: count - 1], period, findings)

    def moves_of_first(self, n_known: int) -> Moves:
        known, periods = slice(n_known), self.periods[:n_known]
        levels, is_kept, findings = repair(
            self.levels[known], self.is_trusted[known], self.dates[known], is_rate=self.is_rate
        )
        used = np.flatnonzero(is_kept & (periods != NO_PERIOD))
        last_delivered, is_partial = int(periods.max(initial=NO_PERIOD)), False
        if self.holidays and len(used):
            steps, left = self._steps(used), self.weekdays_left[used]
            is_close = left <= np.maximum(self.holidays, steps)
            last_delivered -= int(used[-1] == n_known - 1 and not is_close[-1])
            is_partial = bool(is_close[-1] and left[-1] > 0 and steps[-1] <= 1)
            used = used[is_close]
        used = used[np.diff(periods[used], append=NO_PERIOD) != 0]
        own = np.where(np.diff(self.segments[used]) == 0, np.diff(levels[used]), np.nan)
        total, excess = own + np.diff(self.to_total[used]), own + np.diff(self.to_excess[used])
        return Moves(periods[used], total, excess, last_delivered, findings, is_partial)

    def _steps(self, rows: Indices) -> Indices:
        """The series' own spacing before each row, in weekdays. A weekly price is its week's close on any day."""
        steps = np.append([_LONGEST_STEP] * 3, np.busday_count(self.dates[rows[:-1]], self.dates[rows[1:]]))
        return sliding_window_view(steps, 3).min(axis=1)

    @cached_property
    def _all_moves(self) -> Moves:
        return self.moves_of_first(len(self.dates))

    @cached_property
    def _is_settled(self) -> Mask:
        """The rows that end their period and that no later row can put in another light."""
        is_settled = (self.periods != NO_PERIOD) & (np.diff(self.periods, append=NO_PERIOD) > 0)
        is_settled &= self.weekdays_left == 0
        for finding in self._all_moves.findings:
            is_settled[finding.first : max(finding.last, finding.known_at) + LONGEST_DOUBT + 1] = False
        # A price that the user vouches for can rescue the stale run before it.
        is_settled[: np.flatnonzero(self.is_trusted).max(initial=0) + 2] = False
        return is_settled
