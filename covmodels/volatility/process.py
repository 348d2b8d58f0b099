"""What every univariate volatility process provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from covmodels.arrays import Array
from covmodels.optimiser import Region
from covmodels.volatility.errors import ErrorLaw

Recursion = Callable[[Array], tuple[Array, Array]]
"""Parameters to the T + 1 variances (the last is the one-step forecast) and their K x (T + 1) derivatives.

The next call may overwrite both arrays.
"""

MAX_PERSISTENCE = 1 - 1e-6

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
_TOTALS = np.cumsum(_BACKCAST_WEIGHTS)


class Process(ABC):
    """A conditional variance recursion. It is estimated on residuals scaled to a mean square of one."""

    name: ClassVar[str]
    parameter_names: ClassVar[tuple[str, ...]]
    region: ClassVar[Region]
    starts: ClassVar[Array]
    """Starting points, one a row, the most promising first."""
    n_climbs: ClassVar[int] = 1
    """How many starts are always tried, because the likelihood can have several peaks."""
    arch_arguments: ClassVar[dict[str, Any] | None] = None
    """How `arch.arch_model` names this process, if it has it."""
    min_observations: ClassVar[int] = 100

    @abstractmethod
    def recursion(self, residuals: Array, presample: float | None) -> Recursion:
        """`presample` is the variance before the first residual; None takes the moments of the whole sample."""

    @abstractmethod
    def forecast(
        self, parameters: Array, residuals: Array, presample: float | None, law: ErrorLaw, horizon: int
    ) -> Array:
        """The expected variance in each of the next `horizon` periods."""

    def through(
        self, parameters: Array, residuals: Array, presample: float | None, law: ErrorLaw, horizon: int
    ) -> Array:
        """The variance of each residual, and then the forecast."""
        variances, _ = self.recursion(residuals, presample)(parameters)
        return np.append(variances[:-1], self.forecast(parameters, residuals, presample, law, horizon))

    def rescaled(self, parameters: Array, scale: float) -> Array:
        """The parameters for residuals that are `scale` times as large."""
        rescaled = parameters.copy()
        rescaled[:1] *= scale**2
        return rescaled


def filled_by(fill: Callable[..., None], n_parameters: int, n_periods: int, *data: Any) -> Recursion:
    """A recursion whose kernel writes into the same arrays each time: new ones would cost as much as the loop."""
    variances, derivatives = np.empty(n_periods + 1), np.empty((n_parameters, n_periods + 1))

    def recursion(parameters: Array) -> tuple[Array, Array]:
        fill(parameters, variances, derivatives, *data)
        return variances, derivatives

    return recursion


def backcast(residuals: np.ndarray) -> Array:
    """arch's starting variance, along the last axis: the first 75 squares, with weights that decay by 0.94."""
    head = residuals[..., : len(_BACKCAST_WEIGHTS)]
    n_periods = head.shape[-1]
    # The floor matters only when the series opens with a frozen price.
    return np.maximum(np.add.reduce(_BACKCAST_WEIGHTS[:n_periods] * head * head, -1) / _TOTALS[n_periods - 1], 1e-8)


def starting_variance(residuals: Array, presample: float | None) -> float:
    return float(np.mean(residuals**2)) if presample is None else presample


def reverting_path(first: float, intercept: float, persistence: float, horizon: int) -> Array:
    """x[0] = first and x[k] = intercept + persistence * x[k - 1], valid at a persistence of one too."""
    powers = persistence ** np.arange(horizon, dtype=float)
    return first * powers + intercept * (np.cumsum(powers) - powers)
