"""How much of each asset's window was observed, and a few figures by which a change to that window shows."""

from datetime import date
from typing import NamedTuple

import numpy as np

from covmodels.arrays import decaying_weights
from covmodels.engine.history.known import History
from covmodels.engine.windows import Origin

_DECAY = 0.94


class Coverage(NamedTuple):
    n_observed: int
    last_observed: date
    filled_share: float
    recent_deviation: float
    window_deviation: float
    recent_correlation: float
    """With the average of the assets, each scaled to the same risk."""


def coverage_of(origin: Origin, history: History) -> dict[str, Coverage]:
    returns, moves = origin.window.returns, history.moves(origin.as_of)
    weights, deviations = decaying_weights(_DECAY, len(returns)), np.sqrt(np.mean(returns**2, axis=0))
    recent, common = np.sqrt(weights @ returns**2), (returns / deviations).mean(axis=1)
    correlations = (weights * common) @ returns / (recent * np.sqrt(weights @ common**2) + 1e-300)
    filled, first = np.mean(origin.panel.spans != 1, axis=0), origin.period - len(returns)
    return {
        name: Coverage(
            int(np.sum((moves[name].ends[1:] > first) & ~np.isnan(moves[name].excess))),
            history.timeline.day(moves[name].ends[-1]),
            *map(float, (filled[k], recent[k], deviations[k], correlations[k])),
        )
        for k, name in enumerate(origin.window.assets)
    }
