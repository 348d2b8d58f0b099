"""Interest rates as continuous rates a year. A rate is never taken for a decimal, nor for percent, on a guess."""

import numpy as np
import polars as pl

from covmodels.arrays import Array
from flows.reading.cells.currencies import rate_facts
from flows.reading.cells.dates import periods_a_year
from flows.reading.cells.numbers import as_decimal
from flows.reading.cells.vocabulary import key
from flows.reading.grids.table import Table
from flows.workspace.errors import UnreadableFile
from flows.workspace.settings import FileFormat

_BILL_DAYS = 91
_HIGHEST_MAJOR_RATE = 0.25
"""No rate of a major currency has been this high, as a decimal."""
_HIGHEST_USUAL_PERCENT = 30


def continuous_rates(rows: pl.DataFrame, table: Table, chosen: FileFormat) -> pl.DataFrame:
    """One series. Its `is_percent` marks the values that were written with a percent sign."""
    name, known = rows["asset"][0], rows.drop_nulls(["value", "date"]).sort("date")
    if not known.height:
        return rows
    currency, usual_basis = rate_facts(name)
    periods = periods_a_year(known["date"])
    basis = chosen.basis or usual_basis or "yield"
    if not chosen.basis and key(name) == "rf":
        basis = _basis_of_rf(known["value"].to_numpy() * periods, table, chosen)
    periods = periods if basis == "per_period" else 1
    bare = known.filter(~pl.col("is_percent"))["value"].to_numpy()
    unit = _unit(name, bare, periods, usual_basis is not None, table, chosen) if bare.any() else "percent"
    # One setting serves every series of a feed, so it yields to a name that tells. RF may be anyone's.
    currency = (chosen.currency or currency) if key(name) == "rf" else (currency or chosen.currency)
    table.grid.note(f"{name}: unit {unit}, basis {basis}, currency {currency or 'not stated'}")
    rate = as_decimal(pl.col("value"), pl.col("is_percent") | (unit == "percent"))
    continuous = {
        "continuous": rate,
        "discount": -(-rate * _BILL_DAYS / 360).log1p() * 365 / _BILL_DAYS,
        "yield": (rate * _BILL_DAYS / 365).log1p() * 365 / _BILL_DAYS,
        "per_period": rate.log1p() * periods,
    }[basis]
    return rows.with_columns(value=continuous, asset=pl.lit(f"{currency}:{name}" if currency else name))


def _basis_of_rf(if_per_period: Array, table: Table, chosen: FileFormat) -> str:
    """Kenneth French's RF is earned in each period. Other people's may be that, or a rate a year."""
    if "mktrf" in map(key, table.columns):
        return "per_period"
    if np.median(if_per_period) / (1 if chosen.unit == "decimal" else 100) > _HIGHEST_MAJOR_RATE:
        return "yield"
    raise UnreadableFile(
        'RF may be a rate a year or a period; state its `unit`, and set basis = "yield" or "per_period"'
    )


def _unit(name: str, values: Array, periods: int, is_major: bool, table: Table, chosen: FileFormat) -> str:
    """Large values can only be percent. Small ones can be either, and each series must speak for itself."""
    sizes = np.abs(values) * periods
    larger, smaller = np.maximum(sizes[1:], sizes[:-1]), np.minimum(sizes[1:], sizes[:-1])
    is_switch = (larger > 1) & (larger > 70 * smaller) & (larger < 140 * smaller)
    if periods == 1 and is_switch.any():
        at = int(is_switch.argmax())
        raise UnreadableFile(f"{name} goes from {values[at]:g} to {values[at + 1]:g}; give all its values one unit")
    is_large = (sizes > (_HIGHEST_MAJOR_RATE if is_major else 1)) & (sizes < 100)
    must_be_percent = is_large.mean() > 0.05 and (is_large.sum() > 2 or is_large.mean() > 0.5)
    if chosen.unit == "decimal" and (must_be_percent or np.median(sizes) > 1):
        example = values[sizes.argmax()]
        raise UnreadableFile(f'{name} reads {example:g}, too much for a decimal; for this file set unit = "percent"')
    has_fine_digits = not np.allclose(values, values.round(2), rtol=0, atol=1e-9)
    if chosen.unit == "percent" and sizes.max() < _HIGHEST_MAJOR_RATE and (has_fine_digits or not is_major):
        table.grid.warn(f"{name} is read as {values[-1]:g}%, which is tiny; check that `unit` is right")
    if chosen.unit:
        return chosen.unit
    if must_be_percent and np.median(sizes) < _HIGHEST_USUAL_PERCENT:
        return "percent"
    raise UnreadableFile(f'{name} reads {values[-1]:g}, and its unit is not certain; set unit = "percent" or "decimal"')
