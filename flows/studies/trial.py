"""Forecasts beside what then happened."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array
from covmodels.evaluation.inference import overlap_of


class Target(NamedTuple):
    """From the `window` periods through `origin`, forecast the next `horizon`."""

    origin: int
    horizon: int
    window: int


@dataclass(frozen=True)
class Trial:
    """T targets, in order of origin, for which all M models have a forecast and all N assets an outcome."""

    targets: list[Target]
    dates: list[date]
    models: list[str]
    forecasts: Array
    """T x M x N x N"""
    realised: Array
    """T x N x N"""

    @property
    def overlap(self) -> int:
        origins, horizons, _ = np.array(self.targets).T
        return overlap_of(origins, horizons)

    def of(self, model: str) -> Array:
        return self.forecasts[:, self.models.index(model)]

    def with_model(self, name: str, forecasts: Array) -> "Trial":
        """`forecasts` is T x N x N, or one matrix for all dates."""
        added = np.broadcast_to(forecasts, self.realised.shape)[:, None]
        return replace(self, models=[*self.models, name], forecasts=np.concatenate([self.forecasts, added], axis=1))
