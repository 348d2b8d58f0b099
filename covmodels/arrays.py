"""Array types, and the checks on what callers pass in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def as_returns(data: Any, what: str = "returns") -> Array:
    """A finite T x N float array from NumPy, polars or pandas data. One series becomes one column."""
    try:
        _refuse_dates(data)
        values = np.array(data, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold numbers only; drop any date or text column ({error})") from None
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or values.shape[1] == 0:
        raise ValueError(f"{what} must have one row a period and one column an asset, not shape {values.shape}")
    if len(values) < 2:
        raise ValueError(f"{what} must have at least 2 rows, not {len(values)}")
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(f"{what} has a missing or infinite value at row {row}, column {column}")
    return values


def _refuse_dates(data: Any) -> None:
    # Frames turn a date column into day counts without complaint.
    dtypes = data.dtypes if hasattr(data, "columns") else [getattr(data, "dtype", "")]
    if any(str(dtype).lower().startswith(("date", "time")) for dtype in dtypes):
        raise TypeError("a column holds dates")


def checked_horizon(horizon: Any) -> int:
    if isinstance(horizon, bool) or not isinstance(horizon, int | np.integer) or horizon < 1:
        raise ValueError(f"the horizon must be a whole number of periods, 1 or more, not {horizon!r}")
    return int(horizon)


def to_correlation(covariance: Array) -> Array:
    """The correlation matrix. A row without variance is uncorrelated with the rest."""
    deviations = np.sqrt(np.diag(covariance))
    deviations = np.where(deviations > 0, deviations, 1.0)
    correlation = covariance / np.outer(deviations, deviations)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def to_covariance(correlation: Array, variances: Array) -> Array:
    deviations = np.sqrt(variances)
    return correlation * np.outer(deviations, deviations)


def weighted_products(rows: Array, weights: Array) -> Array:
    """The sum over t of weights[t] * outer(rows[t], rows[t])."""
    scaled = rows * np.sqrt(weights)[:, None]
    return scaled.T @ scaled


def decaying_weights(decay: float, n_periods: int) -> Array:
    """Exponential weights that sum to one, oldest first."""
    weights = decay ** np.arange(n_periods - 1, -1, -1.0)
    return weights / weights.sum()


def canonical_order(rows: Array) -> Indices:
    """An order of the columns that depends on the data alone: by correlation with their common movement."""
    unit = rows / np.sqrt(np.mean(rows**2, axis=0))
    # Two columns always tie on the first key, so rounding lets the variance decide.
    return np.lexsort((np.mean(rows**2, axis=0), -np.round(unit.mean(axis=1) @ unit / len(unit), 10)))
