"""Array types, and the checks on what callers pass in."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Days = NDArray[np.datetime64]


def as_returns(data: Any, what: str = "returns", order: Literal["C", "F"] = "C") -> Array:
    """A finite T x N float array from NumPy, polars or pandas data. One series becomes one column."""
    try:
        _refuse_dates(data)
        if np.iscomplexobj(data):
            raise TypeError("they are complex")
        # Plain conversion would read the values hidden under a mask.
        unmasked = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else data
        values = np.array(unmasked, dtype=np.float64, order=order)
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
    dates = dates_of(data)
    if dates is not None and not (dates.is_monotonic_increasing and dates.is_unique):
        raise ValueError(f"{what} must run from the oldest date to the newest, each date once; sort the index")
    return values


def dates_of(data: Any) -> Any:
    """The index of pandas data if it holds dates, and otherwise None."""
    index = getattr(data, "index", None)
    if index is None:
        return None
    kind = getattr(index, "inferred_type", "")
    is_iso_text = kind == "string" and index.str.match(r"\d{4}-\d\d-\d\d").all()
    return index if is_iso_text or kind in ("datetime64", "datetime", "date", "period") else None


def _refuse_dates(data: Any) -> None:
    if isinstance(data, np.ndarray) and data.dtype.kind == "f":
        return
    # Frames turn a date column into day counts without complaint.
    dtypes = data.dtypes if hasattr(data, "columns") else [getattr(data, "dtype", "")]
    if any(str(dtype).lower().startswith(("date", "time")) for dtype in dtypes):
        raise TypeError("a column holds dates")


def checked_horizon(horizon: Any) -> int:
    check_range("the horizon", horizon, 1, whole=True)
    return int(horizon)


def to_correlation(covariance: Array) -> Array:
    """The correlation matrix. A row without variance is uncorrelated with the rest."""
    deviations = np.sqrt(covariance.diagonal())
    deviations[~(deviations > 0)] = 1.0
    correlation = covariance / (deviations[:, None] * deviations)
    correlation.flat[:: len(correlation) + 1] = 1.0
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
    mean_squares = np.einsum("ti,ti->i", rows, rows) / len(rows)
    units = 1 / np.sqrt(mean_squares)
    # Two columns always tie on the first key, so rounding lets the variance decide.
    return np.lexsort((mean_squares, -np.round(rows @ units @ rows * units / rows.size, 10)))


def in_standard_form(rows: Array) -> tuple[Array, Array]:
    """The columns in canonical order with a mean square of one, and the matrix M with rows = standard @ M.

    Values are rounded to eight digits. A long search over a surface with many peaks then sees the very same numbers,
    and so ends on the same peak, whatever the caller's units and order.
    """
    order, scales = canonical_order(rows), np.sqrt(np.mean(rows**2, axis=0))
    standard = np.round((rows / scales)[:, order] * 2.0**26) / 2.0**26
    return np.ascontiguousarray(standard), np.diag(scales)[order]


def whitened(rows: Array) -> tuple[Array, Array]:
    """The principal components with a mean square of one, as many as the rank, and M with rows = white @ M."""
    # The rank is judged on correlations: among covariances, a very quiet asset would pass for rounding error.
    scales = np.sqrt(np.mean(rows**2, axis=0))
    unit = rows / scales
    eigenvalues, vectors = np.linalg.eigh(unit.T @ unit / len(unit))
    kept = eigenvalues > 1e-13 * eigenvalues[-1]
    deviations, vectors = np.sqrt(eigenvalues[kept]), vectors[:, kept]
    loadings = (vectors * deviations).T * scales
    rotation = np.linalg.svd(loadings, full_matrices=False)[0]
    white = unit @ (vectors / deviations @ rotation)
    # An eigenvector's sign is arbitrary; skewing every column to the left settles it.
    signs = np.where(np.sum(white * white * white, axis=0) > 0, -1.0, 1.0)
    return white * signs, (rotation * signs).T @ loadings


def smallest_correlation_eigenvalue(rows: Array) -> float:
    return float(np.linalg.eigvalsh(to_correlation(rows.T @ rows))[0])


def check_range(option: str, value: Any, lowest: float, highest: float = np.inf, *, whole: bool = False) -> None:
    kinds = (int, np.integer) if whole else (int, float, np.number)
    if isinstance(value, bool) or not isinstance(value, kinds) or not lowest <= value <= highest:
        limits = f"{lowest} or more" if highest == np.inf else f"from {lowest} to {highest}"
        raise ValueError(f"{option} must be a {'whole ' * whole}number, {limits}, not {value!r}")


def symmetric_power(matrix: Array, power: float) -> Array:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * eigenvalues**power) @ vectors.T
