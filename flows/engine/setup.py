"""The settings under which scores can be compared."""

from flows.fingerprint import fingerprint
from flows.job import Job
from flows.periods import EXPANDING


def setup_of(job: Job) -> str:
    """For example daily/1260/1f0c..., where the last part stands for what the returns mean."""
    universe, window = job.settings.universe, job.history.periods.window
    meaning = fingerprint(universe.currency, universe.hedge_ratio)[:6]
    return f"{job.history.timeline.frequency}/{'expanding' if window == EXPANDING else window}/{meaning}"


def has_same_returns(setup: str, other: str) -> bool:
    """Whether a forecast made under one can be realised with the returns of the other."""
    return setup.split("/")[::2] == other.split("/")[::2]
