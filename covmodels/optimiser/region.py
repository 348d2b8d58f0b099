"""Where parameters may lie."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covmodels.arrays import Array


@dataclass(frozen=True)
class Region:
    """The parameters x with lower <= x <= upper and rows @ x <= limits."""

    lower: Array
    upper: Array
    rows: Array
    limits: Array

    @classmethod
    def of(cls, bounds: Iterable[tuple[float, float]], *constraints: tuple[list[float], float]) -> "Region":
        lower, upper = np.array(list(bounds), dtype=float).reshape(-1, 2).T.copy()
        rows = np.array([row for row, _ in constraints], dtype=float).reshape(len(constraints), len(lower))
        return cls(lower, upper, rows, np.array([limit for _, limit in constraints], dtype=float))

    def extended(self, bounds: list[tuple[float, float]]) -> "Region":
        """This region with further bounded parameters at the end."""
        if not bounds:
            return self
        lower, upper = np.array(bounds, dtype=float).T
        rows = np.hstack([self.rows, np.zeros((len(self.rows), len(bounds)))])
        return Region(np.append(self.lower, lower), np.append(self.upper, upper), rows, self.limits)

    @cached_property
    def walls(self) -> Array:
        """Each row is a constraint and then its limit: the lower bounds, the upper ones, and the others."""
        identity = np.eye(len(self.lower))
        limits = np.concatenate([-self.lower, self.upper, self.limits])
        return np.column_stack([np.vstack([-identity, identity, self.rows]), limits])
