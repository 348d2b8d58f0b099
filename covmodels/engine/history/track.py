"""One asset's log prices, laid against the periods, ready to be cut off at any date."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array, Days, Indices, Mask
from covmodels.engine.history.repairs import LONGEST_DOUBT, Finding, repair
from covmodels.engine.history.timeline import NO_PERIOD, Timeline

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

    @classmethod
    def of_prices(
        cls, dates: Days, levels: Array, is_trusted: Mask, timeline: Timeline, adjustments: Adjustments = _unadjusted
    ) -> "Track":
        to_total, to_excess = adjustments(dates)
        periods = np.where(np.isnan(to_excess), NO_PERIOD, timeline.period_of(dates))
        return cls(dates, levels, is_trusted, periods, np.broadcast_to(np.intp(0), len(levels)), to_total, to_excess)

    @classmethod
    def of_returns(
        cls, dates: Days, returns: Array, is_trusted: Mask, timeline: Timeline, adjustments: Adjustments = _unadjusted
    ) -> "Track":
        """A return covers one trading day, so after each hole a starting level is put on the day before."""
        days = timeline.days
        previous = np.searchsorted(days, dates) - 1
        missed = np.append(len(days), previous[1:] + 1 - np.searchsorted(days, dates[:-1], side="right"))
        # Within a week or a month, a short hole is a holiday.
        starts = np.flatnonzero(missed > (3 if timeline.is_aggregated else 0))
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
        periods[np.isnan(to_excess)] = NO_PERIOD
        levels = np.cumsum(np.where(is_start, 0.0, returns[order]))
        return cls(dates[order], levels, is_trusted[order], periods, np.cumsum(is_start), to_total, to_excess)

    def sharing_with(self, other: "Track") -> "Track":
        """The same track, using `other`'s arrays where they are equal. Most assets have the same dates and interest."""
        names = ("dates", "is_trusted", "periods", "to_total", "to_excess")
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
        levels, is_kept, findings = repair(self.levels[:n_known], self.is_trusted[:n_known])
        periods = self.periods[:n_known]
        used = np.flatnonzero(is_kept & (periods != NO_PERIOD))
        used = used[np.diff(periods[used], append=NO_PERIOD) != 0]
        own = np.where(np.diff(self.segments[used]) == 0, np.diff(levels[used]), np.nan)
        total, excess = own + np.diff(self.to_total[used]), own + np.diff(self.to_excess[used])
        return Moves(periods[used], total, excess, int(periods.max(initial=NO_PERIOD)), findings)

    @cached_property
    def _all_moves(self) -> Moves:
        return self.moves_of_first(len(self.dates))

    @cached_property
    def _is_settled(self) -> Mask:
        """The rows that end their period and that no later row can put in another light."""
        is_settled = (self.periods != NO_PERIOD) & (np.diff(self.periods, append=NO_PERIOD) > 0)
        for finding in self._all_moves.findings:
            is_settled[finding.first : max(finding.last, finding.known_at) + LONGEST_DOUBT + 1] = False
        # A price that the user vouches for can rescue the stale run before it.
        is_settled[: np.flatnonzero(self.is_trusted).max(initial=0) + 2] = False
        return is_settled
