"""Gilder's high-frequency benchmark."""

from dataclasses import dataclass
from typing import ClassVar

from covmodels.arrays import Array
from covmodels.models.from_realised import FromRealised, has_full_rank
from covmodels.protocol import CannotFit, Fit, Window


@dataclass(frozen=True, kw_only=True)
class RealisedAverage(FromRealised):
    """H = h * the mean realised covariance of the last h days, or of more if full rank needs them."""

    _fewest_days: ClassVar[int] = 1

    def fit_realised(self, window: Window, realised: Array) -> Fit:
        if not has_full_rank(realised[:, :-1, :-1].mean(axis=0)):
            raise CannotFit("the realised covariances of all days together are singular")

        def forecast(horizon: int) -> Array:
            days = horizon
            while not has_full_rank(mean := realised[-days:, :-1, :-1].mean(axis=0)) and days < len(realised):
                days *= 2
            return horizon * mean

        return Fit(forecast)
