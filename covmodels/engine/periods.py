"""The choices that count periods, with the defaults of the data's frequency, and the dates of a warm-up."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

Frequency = Literal["daily", "weekly", "monthly"]

EXPANDING = 10**9
LONGEST_HORIZON = 2520
SHORTEST_WINDOW = 20
FACTORS_ABOVE = 500
"""Assets, by default."""
STRIDE = 5
"""Where not every date is needed, every fifth is taken."""

_DEFAULTS = {
    "daily": (1260, [1, 5, 21, 63, 252], 756, 60),
    "weekly": (520, [1, 4, 13, 52], 260, 52),
    "monthly": (240, [1, 3, 12], 120, 36),
}


@dataclass(frozen=True)
class Periods:
    window: int
    horizons: tuple[int, ...]
    warm_up: int
    min_history: int

    @classmethod
    def of(
        cls,
        frequency: Frequency,
        window: int | str | None = None,
        horizons: Sequence[int] | None = None,
        warm_up: int | None = None,
        min_history: int | None = None,
    ) -> "Periods":
        usual = _DEFAULTS[frequency]
        length = EXPANDING if isinstance(window, str) else window or usual[0]
        return cls(
            length,
            tuple(sorted(set(horizons or usual[1]))),
            usual[2] if warm_up is None else warm_up,
            min(min_history or usual[3], length),
        )

    def warm_up_dates(self, earlier: Sequence[date]) -> list[date]:
        """Of the dates before a first forecast, those that are replayed to earn its weights."""
        return sorted(earlier[::-1][: self.warm_up][STRIDE - 1 :: STRIDE])
