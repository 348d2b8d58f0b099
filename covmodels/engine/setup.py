"""The choices under which scores can be compared."""

from covmodels.engine.history.known import History
from covmodels.engine.periods import EXPANDING
from covmodels.fingerprint import fingerprint


def setup_of(history: History, currency: str | None = None, hedge_ratio: float = 0.0) -> str:
    """For example daily/1260/1f0c..., where the last part stands for what the returns mean."""
    window, meaning = history.periods.window, fingerprint(currency, hedge_ratio)[:6]
    return f"{history.timeline.frequency}/{'expanding' if window == EXPANDING else window}/{meaning}"


def has_same_returns(setup: str, other: str) -> bool:
    """Whether a forecast made under one can be realised with the returns of the other."""
    return setup.split("/")[::2] == other.split("/")[::2]
