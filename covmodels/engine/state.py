"""What the matured forecasts of one horizon have taught. It is plain data, and each change makes a new state."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array
from covmodels.combination.evidence import MEMORY, Evidence
from covmodels.combination.inverse_mse import MEMBERS


class Lesson(NamedTuple):
    matured: int
    issued: int
    """These two count periods."""
    evidence: Evidence


@dataclass(frozen=True)
class SquaredErrors:
    """Of the members of `inverse_mse`, by element."""

    assets: tuple[str, ...] = ()
    matrices: Array = field(default_factory=lambda: np.empty((len(MEMBERS), 0, 0)))

    def of(self, assets: Sequence[str]) -> Array:
        """Zero for an asset that has no record."""
        sums = np.zeros((len(MEMBERS), len(assets), len(assets)))
        _, here, there = np.intersect1d(np.array(assets, str), np.array(self.assets, str), return_indices=True)
        sums[:, here[:, None], here] = self.matrices[:, there[:, None], there]
        return sums

    def plus(self, newer: "SquaredErrors") -> "SquaredErrors":
        return SquaredErrors(newer.assets, self.of(newer.assets) + newer.matrices)


@dataclass(frozen=True)
class State:
    lessons: tuple[Lesson, ...] = ()
    """In the order in which they matured."""
    errors: SquaredErrors = field(default_factory=SquaredErrors)


def learned(state: State, lesson: Lesson | None, errors: SquaredErrors | None) -> State:
    if lesson is not None:
        lessons = state.lessons[_count_before(state, lesson.matured - MEMORY) :]
        place = bisect_right(lessons, lesson[:2], key=lambda other: other[:2])
        state = replace(state, lessons=(*lessons[:place], lesson, *lessons[place:]))
    return state if errors is None else replace(state, errors=state.errors.plus(errors))


def unlearned(state: State, issued: int) -> State:
    """Without the lesson of a forecast that is being replaced."""
    return replace(state, lessons=tuple(lesson for lesson in state.lessons if lesson.issued != issued))


def evidence_on(state: State, period: int) -> tuple[list[Evidence], Array]:
    """What had matured by then, and its age in periods."""
    known = state.lessons[_count_before(state, period - MEMORY) : _count_before(state, period + 1)]
    return [lesson.evidence for lesson in known], period - np.array([lesson.matured for lesson in known], dtype=float)


def _count_before(state: State, period: int) -> int:
    return bisect_left(state.lessons, period, key=lambda lesson: lesson.matured)
