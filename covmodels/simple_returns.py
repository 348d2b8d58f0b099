"""From the covariance of log returns to that of simple returns, which is what a portfolio's weights apply to."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from covmodels.arrays import Array
from covmodels.factors.matrix import Factored

if TYPE_CHECKING:
    import pandas as pd

Matrix = TypeVar("Matrix", Array, "pd.DataFrame")


def simple_covariance(log_covariance: Matrix) -> Matrix:
    """exp(S) - 1, element by element. S covers the holding period itself, so annualise afterwards.

    For normal log returns, cov(R_i, R_j) = E[1 + R_i] E[1 + R_j] (exp(S_ij) - 1). No mean is forecast, so the expected
    simple return is taken as zero. The result is S plus its elementwise powers, and so stays positive definite.
    """
    return np.expm1(log_covariance)


def simple_factors(log_covariance: Factored) -> Factored:
    """Variances as in `simple_covariance`, with the log returns' correlations, since its own have no factor form."""
    variances = log_covariance.diagonal()
    return log_covariance.scaled(np.sqrt(np.expm1(variances) / variances))
