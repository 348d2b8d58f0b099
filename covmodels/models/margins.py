"""One volatility process fitted to each of several series."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from covmodels.arrays import Array
from covmodels.plausibility import VarianceLimits
from covmodels.volatility.estimation import PROCESSES, fit_volatility, simplified
from covmodels.volatility.margin import Margin
from covmodels.wording import listed

_CHECKED_HORIZON = 252


class Margins:
    """A margin whose forecast collapses or explodes within a year gives way to a simpler process."""

    def __init__(self, residuals: Array, names: Sequence[str], process: str, errors: str) -> None:
        self._names = names
        limits = VarianceLimits.of(residuals)
        lowest = np.array([limits.lowest(1), limits.lowest(_CHECKED_HORIZON)]).T
        highest = np.array([limits.highest(1), limits.highest(_CHECKED_HORIZON)]).T
        fits = [
            _plausible(fit_volatility(process, series, errors=errors), series, low, high)
            for series, low, high in zip(residuals.T.copy(), lowest, highest, strict=True)
        ]
        self._margins = [margin for margin, _ in fits]
        self._paths = np.column_stack([path for _, path in fits])

    def paths(self, horizon: int) -> Array:
        """h x N: the variance of each series in each of the next periods."""
        if horizon > len(self._paths):
            self._paths = np.column_stack([margin.forecast(horizon) for margin in self._margins])
        return self._paths[:horizon]

    @cached_property
    def standardised(self) -> Array:
        return np.column_stack([margin.standardised_residuals for margin in self._margins])

    @cached_property
    def parameters(self) -> dict[str, dict[str, float]]:
        return {name: margin.parameters for name, margin in zip(self._names, self._margins, strict=True)}

    @property
    def fallbacks(self) -> list[str]:
        affected: dict[str, list[str]] = {}
        for name, margin in zip(self._names, self._margins, strict=True):
            if margin.message:
                affected.setdefault(margin.message, []).append(name)
        return [f"{listed(names)}: {message}" for message, names in affected.items()]


def why_too_short(process: str, n_periods: int) -> str | None:
    needed = PROCESSES[process].min_observations
    return f"{process} needs {needed} observations, and the window has {n_periods}" if n_periods < needed else None


def _plausible(margin: Margin, residuals: Array, lowest: Array, highest: Array) -> tuple[Margin, Array]:
    while True:
        with np.errstate(over="ignore", invalid="ignore"):
            path = margin.forecast(_CHECKED_HORIZON)
        first, total = path[0], path.sum()
        collapsed = first < max(lowest[0], _least_after_last_shock(margin, residuals)) or total < lowest[1]
        if margin.process == "lm_ewma" or (not collapsed and first <= highest[0] and total <= highest[1]):
            return margin, path
        margin = simplified(margin, "collapsed" if collapsed else "exploded")


def _least_after_last_shock(margin: Margin, residuals: Array) -> float:
    """EGARCH can answer a crash with a plunge in variance, and no later return is there to contradict it."""
    return min(margin.variances[-1], residuals[-1] ** 2, float(residuals @ residuals) / len(residuals)) / 2
