"""What some of the catalogue's fits can tell beyond their forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from covmodels.arrays import Array
from covmodels.protocol import Fit


class Estimate(NamedTuple):
    series: str
    parameter: str
    value: float
    standard_error: float | None


@dataclass(frozen=True, kw_only=True)
class Estimated(Fit):
    hindcast: Callable[[int, int], Array] | None = None
    """From n and a horizon to the forecast of n observations ago, with the parameters of the whole window."""
    estimates: Callable[[], list[Estimate]] = list
    expected_return: Callable[[int], Array] | None = None
    """From a horizon, if the model has a mean equation."""
