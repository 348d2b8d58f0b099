"""The likelihood of one series under a process, an error law and perhaps a constant mean."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from covmodels.arrays import Array
from covmodels.optimiser import Region
from covmodels.volatility.errors import (
    DEGREES_OF_FREEDOM,
    ErrorLaw,
    log_densities,
    normal_likelihood,
    student_likelihood,
)
from covmodels.volatility.process import Process, Recursion, backcast

Start = Literal["backcast", "sample"] | float
Item = TypeVar("Item")


def presamples_of(series: np.ndarray, starts: list[Start]) -> Array:
    """For the rows of a panel without a mean, whose starts are of one kind."""
    if starts[0] == "backcast":
        return backcast(series)
    return np.ones(len(series)) if starts[0] == "sample" else np.array(starts, dtype=np.float32).astype(np.float64)


@dataclass(frozen=True)
class Likelihood:
    """A point holds the process's parameters, then the mean if estimated, then 1 / nu if estimated."""

    process: Process
    series: Array
    """Scaled to a mean square of one."""
    has_mean: bool
    has_tails: bool
    start: Start

    @cached_property
    def presample(self) -> float | None:
        if self.start == "backcast":
            return float(backcast(self.series - self.series.mean() if self.has_mean else self.series))
        return None if self.start == "sample" else float(self.start)

    @property
    def region(self) -> Region:
        tails = (1 / DEGREES_OF_FREEDOM[1], 1 / DEGREES_OF_FREEDOM[0])
        return self.process.region.extended([*self.for_mean((-10.0, 10.0)), *self.for_tails(tails)])

    def for_mean(self, item: Item) -> list[Item]:
        return [item] if self.has_mean else []

    def for_tails(self, item: Item) -> list[Item]:
        return [item] if self.has_tails else []

    def point_from(self, parameters: Array, nu: float = 7.0) -> Array:
        extras = [self.series.mean()] if self.has_mean else []
        return np.array([*parameters, *extras, *self.for_tails(1 / nu)])

    def unpack(self, point: Array) -> tuple[Array, float, ErrorLaw]:
        size = len(self.process.parameter_names)
        mean = float(point[size]) if self.has_mean else 0.0
        return point[:size], mean, ErrorLaw(1 / float(point[-1]) if self.has_tails else math.inf)

    def variances(self, point: Array) -> Array:
        parameters, mean, _ = self.unpack(point)
        return self._recursion_about(mean)(parameters)[0].copy()

    def by_period(self, point: Array) -> Array:
        _, mean, law = self.unpack(point)
        return log_densities(self.series - mean, self.variances(point)[:-1], law.nu)

    def __call__(self, point: Array) -> tuple[float, Array, Array]:
        if self.has_mean:
            return self._with_mean(point)
        if self.has_tails:
            return student_likelihood(self._squares, *self._recursion(point[:-1]), 1 / point[-1])
        return normal_likelihood(self._squares, *self._recursion(point))

    @cached_property
    def _squares(self) -> Array:
        return self.series**2

    @cached_property
    def _recursion(self) -> Recursion:
        return self.process.recursion(self.series, self.presample)

    def _recursion_about(self, mean: float) -> Recursion:
        return self.process.recursion(self.series - mean, self.presample) if self.has_mean else self._recursion

    def _with_mean(self, point: Array) -> tuple[float, Array, Array]:
        parameters, mean, law = self.unpack(point)
        residuals, at = self.series - mean, len(parameters)
        variances, derivatives = self._recursion_about(mean)(parameters)
        # One central difference spares every process a derivative that only this option needs.
        above, below = (self._recursion_about(mean + shift)(parameters)[0] for shift in (1e-5, -1e-5))
        derivatives = np.vstack([derivatives, (above - below) / 2e-5])
        if self.has_tails:
            value, gradient, information = student_likelihood(residuals**2, variances, derivatives, law.nu)
            precision = (law.nu + 1) / ((law.nu - 2) * variances[:-1] + residuals**2)
        else:
            value, gradient, information = normal_likelihood(residuals**2, variances, derivatives)
            precision = 1 / variances[:-1]
        gradient[at] += residuals @ precision
        information[at, at] += precision.sum()
        return value, gradient, information
