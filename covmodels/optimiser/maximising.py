"""Maximising one likelihood, or many of one form together. Limits count iterations, never the clock."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.optimiser.climbing import CLIMB, advance
from covmodels.optimiser.region import Region

Objective = Callable[[Array], tuple[float, Array, Array]]
"""Parameters to (log-likelihood, gradient, information matrix)."""

Objectives = Callable[[Indices, Array, Array], None]
"""For each of these problems, it reads that row of the second array, and writes that row of the third: the
log-likelihood, then the gradient, then the information matrix row by row."""


class Optimum(NamedTuple):
    point: Array
    value: float
    certified: bool


def maximise(objective: Objective, start: Array, region: Region, scoring_gain: float = 0.5) -> Optimum:
    """Climb from a feasible start. Scoring gives way to BFGS when a step gains less than `scoring_gain`."""
    return best_of_each(in_turn([objective]), [[start]], region, 1, scoring_gain)[0]


def best_of(objective: Objective, starts: Any, region: Region, at_least: int = 1) -> Optimum:
    """Climb from the first `at_least` starts, and from further ones while the best point is not certified."""
    return best_of_each(in_turn([objective]), [starts], region, at_least)[0]


def best_of_each(
    objectives: Objectives, starts: Any, region: Region, at_least: int = 1, scoring_gain: float = 0.5
) -> list[Optimum]:
    """As `best_of`, with `starts` by problem. No climb knows of the others."""
    starts = np.array(starts, dtype=np.float64, order="C")
    n_problems, _, size = starts.shape
    trials, found = starts[:, 0].copy(), np.empty((n_problems, 1 + size + size * size))
    climbs, best = np.zeros(n_problems, CLIMB), np.empty((n_problems, size))
    state = climbs, np.empty((n_problems, 3, size)), np.empty((n_problems, 2, size, size)), best
    rules, busy = (starts, region.walls, at_least, float(scoring_gain)), np.arange(n_problems)
    while len(busy):
        objectives(busy, trials, found)
        busy = busy[: advance(busy, trials, found, *state, *rules)]
    return list(map(Optimum, best, climbs["best_value"].tolist(), climbs["is_certified"].tolist()))


def in_turn(objectives: Sequence[Objective]) -> Objectives:
    def evaluate(problems: Indices, points: Array, found: Array) -> None:
        end = 1 + points.shape[1]
        for problem in problems.tolist():
            row = found[problem]
            row[0], row[1:end], information = objectives[problem](points[problem].copy())
            row[end:] = information.ravel()

    return evaluate
