"""The settings that count periods, with the defaults of the data's frequency filled in."""

from dataclasses import dataclass

from flows.settings import Frequency, Settings

_DEFAULTS = {
    "daily": (1260, [1, 5, 21, 63, 252], 756, 60),
    "weekly": (520, [1, 4, 13, 52], 260, 52),
    "monthly": (240, [1, 3, 12], 120, 36),
}
EXPANDING = 10**9


@dataclass(frozen=True)
class Periods:
    window: int
    horizons: tuple[int, ...]
    warm_up: int
    min_history: int

    @classmethod
    def of(cls, settings: Settings, frequency: Frequency) -> "Periods":
        window, horizons, warm_up, min_history = _DEFAULTS[frequency]
        chosen = settings.forecast
        window = EXPANDING if isinstance(chosen.window, str) else chosen.window or window
        return cls(
            window,
            tuple(sorted(set(chosen.horizons or horizons))),
            warm_up if chosen.warm_up is None else chosen.warm_up,
            min(settings.universe.min_history or min_history, window),
        )
