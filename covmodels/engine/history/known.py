"""All the daily data, and what was known of it on any date."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, TypeVar

import numpy as np

from covmodels.engine.history.bars import OwnBars
from covmodels.engine.history.panel import Exposure, Panel
from covmodels.engine.history.timeline import Timeline
from covmodels.engine.history.track import Moves, Track
from covmodels.engine.periods import Periods

Found = TypeVar("Found")

_LONGEST_ABSENCE = {"daily": 10, "weekly": 2, "monthly": 1}
_LONGEST_FREEZE = {"daily": 126, "weekly": 26, "monthly": 6}
_LONGEST_HOLIDAY = 2
_UNBROKEN_PERIODS = 250
_OLD_NEWS = 3
_FEWEST_SPANS = 12
_MOST_REMEMBERED, _MOST_REMEMBERED_MOVES = 50, 3000


class Listing(NamedTuple):
    """A name is in use from `first` until the day before `end`."""

    first: date = date.min
    end: date = date.max
    successor: str | None = None


@dataclass(frozen=True)
class Membership:
    assets: list[str]
    market: str | None
    left_out: dict[str, str]
    """Why, for each asset that has had a price."""
    long_gone: set[str]
    """Of those, the ones whose leaving is old news."""
    late: list[str]
    """The assets that have been absent for longer than is usual for them."""
    overdue: list[str]
    """Of those, the ones that lack just the last period and had long missed none, so that a holiday is unlikely."""
    late_currencies: dict[str, date]
    """With the last date of each."""


@dataclass
class History:
    timeline: Timeline
    periods: Periods
    tracks: dict[str, Track]
    """Each in its own currency."""
    candidates: list[str]
    market: str | None
    currencies: dict[str, Track] = field(default_factory=dict)
    exposures: dict[str, Exposure] = field(default_factory=dict)
    since: date = date.min
    """Before this date the data had another frequency."""
    listings: dict[str, Listing] = field(default_factory=dict)
    """Only for the names that were renamed or retired."""
    bars: dict[str, OwnBars] = field(default_factory=dict)
    other_classes: set[str] = field(default_factory=set)
    """The names that are known not to be stocks."""
    _moves: dict[date, tuple[dict[str, Moves], dict[str, Moves]]] = field(default_factory=dict)
    _found: dict[Hashable, Any] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """What it remembers need not travel."""
        return vars(self) | {"_moves": {}, "_found": {}}

    @property
    def origins(self) -> list[date]:
        """The dates that can be forecast from."""
        return [day for day in self.timeline.periods[self.timeline.has_data].tolist() if day >= self.since]

    def moves(self, as_of: date) -> dict[str, Moves]:
        """Of each asset, in the base currency."""
        return self._known_on(as_of)[1]

    def own_moves(self, as_of: date) -> dict[str, Moves]:
        """Of each asset in its own currency, and of each currency."""
        return self._known_on(as_of)[0]

    def is_listed(self, name: str, day: date) -> bool:
        first, end, _ = self.listings.get(name, Listing())
        return first <= day < end

    def last_name(self, name: str) -> str:
        """What all the names of one asset have in common."""
        successor = self.listings.get(name, Listing()).successor
        return self.last_name(successor) if successor else name

    def remembered(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        """Something that follows from the history, and that nearby dates ask for again."""
        if key not in self._found:
            if len(self._found) > _MOST_REMEMBERED:
                del self._found[next(iter(self._found))]
            self._found[key] = compute()
        # The newest in use goes last, so that what every date asks for is not the first to be forgotten.
        self._found[key] = self._found.pop(key)
        return self._found[key]

    def membership(self, as_of: date, window: int | None = None) -> Membership:
        window = window or self.periods.window
        return self.remembered(("membership", as_of, window), lambda: self._membership(as_of, window))

    def _membership(self, as_of: date, window: int) -> Membership:
        now, own, moves = self.timeline.index(as_of), self.own_moves(as_of), self.moves(as_of)
        reasons = {
            name: self._reason_to_leave_out(name, as_of, window) for name in moves if self.is_listed(name, as_of)
        }
        assets = [name for name in self.candidates if name in reasons and not reasons[name]]
        late = [name for name in assets if self._is_late(name, own[name], now)]
        needed = {
            currency
            for name, (currency, _) in self.exposures.items()
            if name in reasons
            and len(own[name].ends)
            and now - own[name].last_delivered <= self._longest_absence(own[name])
        }
        left_out = {name: reason for name, reason in reasons.items() if reason and len(own[name].ends)}
        return Membership(
            assets,
            self.market if self.market in reasons and not reasons[self.market] else None,
            left_out,
            {
                name
                for name in left_out
                if now - own[name].last_delivered > _OLD_NEWS * self._longest_absence(own[name])
            },
            late,
            [name for name in late if now - own[name].last_delivered <= 1 and own[name].usual_span == 1],
            {
                name: self._last_day(own[name].ends[-1])
                for name in sorted(needed)
                if len(own[name].ends) and (now - own[name].ends[-1] >= own[name].usual_span or own[name].is_partial)
            },
        )

    def panel(
        self, as_of: date, assets: Sequence[str], n_periods: int, market: str | None = None, end: date | None = None
    ) -> Panel:
        """The last `n_periods` through `end`, or as many as the oldest asset has, as they were known on `as_of`."""
        index, moves = self.timeline.index, self.moves(as_of)
        names, stop = [*assets, market] if market and market not in assets else list(assets), index(end or as_of) + 1
        first = max(stop - n_periods, min(int(moves[name].ends[0]) for name in assets) + 1)
        known = self.timeline.periods[: index(as_of) + 1]
        return Panel.of(names, len(assets), self.own_moves(as_of), self.exposures, known, range(first, stop))

    def complete_on(self, end: date, assets: Sequence[str], longest_span: int, today: date) -> date | None:
        """The first date by which these assets' returns through `end` are known, if that is today or earlier.

        A series is waited for until it would leave the universe, unless its usual span is longer than matters.
        """
        last, tracks = self.timeline.index(end), self.tracks | self.currencies
        names = {*assets, *(self.exposures[name].currency for name in assets if name in self.exposures)}
        awaited = {name: own for name, own in self.own_moves(end).items() if name in names and len(own.ends)}
        for now in range(last, self.timeline.index(today) + 1):
            day = self.timeline.day(now)
            awaited = {
                name: own
                for name, own in ((name, tracks[name].moves(day) if now > last else awaited[name]) for name in awaited)
                if len(own.ends) and own.ends[-1] - own.is_partial < last
                if self.is_listed(name, day) or self.last_name(name) != name
                if own.usual_span <= longest_span and now - own.ends[-1] <= self._longest_absence(own)
            }
            if not awaited:
                return day
        return None

    def _known_on(self, as_of: date) -> tuple[dict[str, Moves], dict[str, Moves]]:
        if as_of not in self._moves:
            while len(self._moves) > np.clip(_MOST_REMEMBERED_MOVES // len(self.tracks), 3, _MOST_REMEMBERED):
                del self._moves[next(iter(self._moves))]
            own = {name: track.moves(as_of) for name, track in (self.tracks | self.currencies).items()}
            converted = {name: own[name] for name in self.tracks}
            for name, (currency, share) in self.exposures.items():
                converted[name] = own[name].converted(own[currency], share)
            self._moves[as_of] = own, converted
        return self._moves[as_of]

    def _last_day(self, period: int) -> date:
        return self.timeline.day(max(period, 0))

    def _longest_absence(self, moves: Moves) -> int:
        span = moves.usual_span
        return max(_LONGEST_ABSENCE[self.timeline.frequency], 2 * span if span > 1 else 0)

    def _is_late(self, name: str, moves: Moves, now: int) -> bool:
        absent = now - moves.last_delivered
        if absent <= 0:
            if not moves.is_partial:
                return False
            days, dates = self.timeline.days, self.tracks[name].dates
            last = dates[dates <= self.timeline.periods[now]][-1]
            return bool(np.isin(days[(days >= dates[0]) & (days <= last)][-_UNBROKEN_PERIODS:], dates).all())
        if self.timeline.frequency != "daily":
            return absent >= moves.usual_span
        holes = np.sort(np.diff(moves.ends[-_UNBROKEN_PERIODS:]))[-3:] - 1
        return not holes.any() or absent > max(_LONGEST_HOLIDAY, holes[0])

    def _reason_to_leave_out(self, name: str, as_of: date, window: int) -> str | None:
        now, own, moves = self.timeline.index(as_of), self.own_moves(as_of), self.moves(as_of)[name]
        parts = {"it": own[name]}
        if name in self.exposures:
            parts[f"its exchange rate, {self.exposures[name].currency},"] = own[self.exposures[name].currency]
        for what, part in parts.items():
            absent = now - part.last_delivered
            if len(part.ends) and absent > 0 and absent > self._longest_absence(part):
                return f"{what} has had no value since {self._last_day(part.last_delivered)}"
        if len(moves.ends) and now - moves.ends[-1] > min(_LONGEST_FREEZE[self.timeline.frequency], window):
            return f"its price has not moved since {self._last_day(moves.ends[-1])}"
        recent = int(np.searchsorted(moves.ends[1:], now - window, side="right"))
        is_known = ~np.isnan(moves.excess[recent:])
        spans, returns = np.diff(moves.ends[recent:])[is_known], moves.excess[recent:][is_known]
        if np.sum(spans > 1) < _FEWEST_SPANS:
            # A halt or two is no schedule.
            spans, returns = spans[spans == 1], returns[spans == 1]
        needed = min(self.periods.min_history, window)
        # A short window must not lose an asset to a few holidays.
        if spans.sum() < min(needed, 0.8 * window):
            return f"it has {spans.sum()} returns, and {needed} are needed"
        rates = returns / spans
        return "its return is the same in every period" if rates.std() <= 1e-6 * abs(rates.mean()) else None
