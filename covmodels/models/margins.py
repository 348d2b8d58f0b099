"""One volatility process fitted to each of several series."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from covmodels.arrays import Array
from covmodels.estimates import Estimate
from covmodels.plausibility import VarianceLimits
from covmodels.volatility.estimation import PROCESSES, fit_volatilities, simplified
from covmodels.wording import listed

_CHECKED_HORIZON = 252


class Margins:
    """A margin whose forecast collapses or explodes within a year gives way to a simpler process."""

    def __init__(self, residuals: Array, names: Sequence[str], process: str, errors: str) -> None:
        self._names = names
        self._margins, limits = fit_volatilities(process, residuals, errors=errors), VarianceLimits.of(residuals)
        n_periods, squares = len(residuals), residuals[-1] ** 2
        with np.errstate(over="ignore", invalid="ignore"):
            variances = np.array([margin._through(_CHECKED_HORIZON) for margin in self._margins])
            while troubles := self._troubles(variances[:, n_periods - 1 :], squares, limits):
                for k, trouble in troubles.items():
                    self._margins[k] = simplified(self._margins[k], trouble)
                    variances[k] = self._margins[k]._through(_CHECKED_HORIZON)
        self.standardised: Array = residuals / np.sqrt(variances[:, :n_periods]).T
        self._paths = variances[:, n_periods:].T.copy()

    def _troubles(self, variances: Array, last_squares: Array, limits: VarianceLimits) -> dict[int, str]:
        """By series. `variances` are those of the last period and of the year after it."""
        last, first, total = variances[:, 0], variances[:, 1], variances[:, 1:].sum(axis=1)
        # EGARCH can answer a crash with a plunge in variance, and no later return is there to contradict it.
        after_shock = np.minimum(np.minimum(last, last_squares), limits.mean_square) / 2
        collapsed = (first < np.maximum(limits.lowest(1), after_shock)) | (total < limits.lowest(_CHECKED_HORIZON))
        is_sound = ~collapsed & (first <= limits.highest(1)) & (total <= limits.highest(_CHECKED_HORIZON))
        return {
            k: "collapsed" if collapsed[k] else "exploded"
            for k in np.flatnonzero(~is_sound).tolist()
            if self._margins[k].process != "lm_ewma"
        }

    def paths(self, horizon: int, n_ago: int = 0) -> Array:
        """h x N: the variance of each series in each of the next periods, as it was foreseen `n_ago` periods ago."""
        if n_ago:
            return np.column_stack([margin._as_of(n_ago).forecast(horizon) for margin in self._margins])
        if horizon > len(self._paths):
            self._paths = np.column_stack([margin.forecast(horizon) for margin in self._margins])
        return self._paths[:horizon]

    def estimates(self) -> list[Estimate]:
        return [
            Estimate(name, parameter, margin.parameters[parameter], error)
            for name, margin in zip(self._names, self._margins, strict=True)
            for parameter, error in margin.standard_errors().items()
        ]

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
