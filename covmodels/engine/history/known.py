"""All the daily data, and what was known of it on any date."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from covmodels.arrays import Array, Days, Indices
from covmodels.engine.history.filling import filled_in
from covmodels.engine.history.timeline import Timeline
from covmodels.engine.history.track import Moves, Track
from covmodels.engine.periods import Periods

_LONGEST_ABSENCE = {"daily": 10, "weekly": 2, "monthly": 1}
_LONGEST_FREEZE = {"daily": 126, "weekly": 26, "monthly": 6}
_REMEMBERED_DATES = 50
_UNBROKEN_PERIODS = 250
_REMEMBERED_MOVES = 3000


@dataclass(frozen=True)
class Panel:
    """Excess returns by period and asset. A span is 1 for a period's own return, and 0 where nothing is known."""

    dates: Days
    names: list[str]
    values: Array
    spans: Indices
    ends: Indices
    """Which of the asset's moves a period is part of, or -1. The periods of one gap share a number."""
    n_assets: int

    @cached_property
    def complete(self) -> Array:
        return filled_in(self.values, self.spans, self.ends, self.dates, self.names, self.n_assets)


@dataclass(frozen=True)
class Membership:
    assets: list[str]
    market: str | None
    left_out: dict[str, str]
    """Why, for each asset that has had a price."""
    absent_for: dict[str, int]
    """How many periods ago an asset was last delivered, if not in the last one."""
    overdue: list[str]
    """The absent assets that had missed no period in a long time, so that a holiday is unlikely."""


@dataclass
class History:
    timeline: Timeline
    periods: Periods
    tracks: dict[str, Track]
    candidates: list[str]
    market: str | None
    _moves: dict[date, dict[str, Moves]] = field(default_factory=dict)

    @property
    def origins(self) -> list[date]:
        """The dates that can be forecast from."""
        return self.timeline.periods[self.timeline.has_data].tolist()

    def moves(self, as_of: date) -> dict[str, Moves]:
        if as_of not in self._moves:
            while len(self._moves) * len(self.tracks) > _REMEMBERED_MOVES or len(self._moves) > _REMEMBERED_DATES:
                del self._moves[next(iter(self._moves))]
            self._moves[as_of] = {name: track.moves(as_of) for name, track in self.tracks.items()}
        return self._moves[as_of]

    def membership(self, as_of: date, window: int | None = None) -> Membership:
        now, moves = self.timeline.index(as_of), self.moves(as_of)
        reasons = {
            name: self._reason_to_leave_out(own, now, window or self.periods.window) for name, own in moves.items()
        }
        assets = [name for name in self.candidates if not reasons[name]]
        absent_for = {name: now - moves[name].last_delivered for name in assets if moves[name].last_delivered < now}
        return Membership(
            assets,
            self.market if self.market and not reasons[self.market] else None,
            {name: reason for name, reason in reasons.items() if reason and len(moves[name].ends)},
            absent_for,
            [name for name in absent_for if (np.diff(moves[name].ends[-_UNBROKEN_PERIODS:]) == 1).all()],
        )

    def panel(self, as_of: date, assets: Sequence[str], n_periods: int, market: str | None = None) -> Panel:
        """The last `n_periods`, or as many as the oldest asset has."""
        end, moves = self.timeline.index(as_of) + 1, self.moves(as_of)
        names = [*assets, market] if market and market not in assets else list(assets)
        first = max(end - n_periods, min(int(moves[name].ends[0]) for name in assets) + 1)
        shape = (end - first, len(names))
        values, spans, ends = np.full(shape, np.nan), np.zeros(shape, dtype=np.intp), np.full(shape, -1, dtype=np.intp)
        for column, name in enumerate(names):
            own = moves[name]
            rows = np.arange(max(first, own.ends[0] + 1), own.ends[-1] + 1)
            move = np.searchsorted(own.ends, rows) - 1
            span = own.ends[move + 1] - own.ends[move]
            values[rows - first, column] = own.excess[move] / span
            is_known = ~np.isnan(own.excess[move])
            spans[rows - first, column] = np.where(is_known, span, 0)
            ends[rows - first, column] = np.where(is_known, move, -1)
        return Panel(self.timeline.periods[first:end], names, values, spans, ends, len(assets))

    def _reason_to_leave_out(self, moves: Moves, now: int, window: int) -> str | None:
        frequency, needed = self.timeline.frequency, min(self.periods.min_history, window)
        recent = int(np.searchsorted(moves.ends[1:], now - window, side="right"))
        own = moves.excess[recent:][np.diff(moves.ends[recent:]) == 1]
        own = own[~np.isnan(own)]
        if len(moves.ends) and now - moves.last_delivered > _LONGEST_ABSENCE[frequency]:
            return f"it has had no value since {self.timeline.periods[max(moves.last_delivered, 0)]}"
        if len(moves.ends) and now - moves.ends[-1] > min(_LONGEST_FREEZE[frequency], window):
            return f"its price has not moved since {self.timeline.periods[max(moves.ends[-1], 0)]}"
        # A short window must not lose an asset to a few holidays.
        if len(own) < min(needed, 0.8 * window):
            return f"it has {len(own)} returns, and {needed} are needed"
        return "its return is the same in every period" if own.std() <= 1e-6 * abs(own.mean()) else None
