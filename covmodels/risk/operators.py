"""What portfolio risk needs of a covariance matrix, so that it can be full, factored, or built on either."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from covmodels.arrays import Array, Indices


class Operator(Protocol):
    def __len__(self) -> int: ...

    def __matmul__(self, weights: Array, /) -> Array: ...

    def diagonal(self) -> Array: ...


@dataclass(frozen=True)
class Part:
    """Some of the series, with their covariances multiplied by `scale`."""

    whole: Operator
    rows: Indices
    scale: float = 1.0

    def __len__(self) -> int:
        return len(self.rows)

    def __matmul__(self, weights: Array) -> Array:
        spread = np.zeros((len(self.whole), weights.shape[1]))
        spread[self.rows] = weights
        return self.scale * (self.whole @ spread)[self.rows]

    def diagonal(self) -> Array:
        return self.scale * self.whole.diagonal()[self.rows]


@dataclass(frozen=True)
class Bordered:
    """N series and then K more."""

    inner: Operator
    columns: Array
    """The last K of the whole matrix."""

    def __len__(self) -> int:
        return len(self.columns)

    def __matmul__(self, weights: Array) -> Array:
        size = len(self.inner)
        return np.vstack([self.inner @ weights[:size] + self.columns[:size] @ weights[size:], self.columns.T @ weights])

    def diagonal(self) -> Array:
        return np.append(self.inner.diagonal(), self.columns[len(self.inner) :].diagonal())
