"""A forecast as labelled loadings and specific variances."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from covmodels.arrays import check_range
from covmodels.factors.approximation import Errors, approximated, closely_approximated, errors_of
from covmodels.factors.matrix import Covariance, Factored
from covmodels.simple_returns import simple_covariance, simple_factors


class Factors(NamedTuple):
    """covariance = loadings @ loadings.T + diag(specific)"""

    loadings: pd.DataFrame
    specific: pd.Series


def labelled_factors(
    matrix: Covariance, assets: Sequence[Hashable], scale: float, n_factors: int | None, facts: dict[str, Any]
) -> Factors:
    """Both frames' `attrs` get the `facts`, and the errors that the factor form of a full matrix has."""
    if isinstance(matrix, Factored):
        if n_factors is not None:
            raise ValueError("n_factors is for approximating a full matrix, and this forecast is in factor form")
        factored, errors = simple_factors(matrix) if facts["simple"] else matrix, Errors(0.0, 0.0)
    else:
        matrix = simple_covariance(matrix) if facts["simple"] else matrix
        if n_factors is not None:
            check_range("n_factors", n_factors, 1, whole=True)
        factored = closely_approximated(matrix) if n_factors is None else approximated(matrix, n_factors)
        errors = errors_of(factored, matrix)
    factored, labels = factored * scale, pd.Index(assets, name="asset")
    loadings = pd.DataFrame(factored.loadings, labels)
    loadings.columns = pd.RangeIndex(1, loadings.shape[1] + 1, name="factor")
    found = Factors(loadings, pd.Series(factored.specific, labels, name="specific"))
    for part in found:
        part.attrs = {**facts, "correlation_error": errors.correlation, "volatility_error": errors.volatility}
    return found
