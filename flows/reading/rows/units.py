"""From the units in which values arrive to those in which they are used."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from covmodels.arrays import Array
from flows.reading.cells.currencies import pair_named
from flows.reading.cells.dates import periods_a_year
from flows.reading.cells.numbers import as_decimal
from flows.reading.cells.vocabulary import key
from flows.reading.grids.table import Table
from flows.reading.rows.rates import continuous_rates
from flows.workspace.errors import UnreadableFile
from flows.workspace.paths import FeedName
from flows.workspace.settings import FileFormat

_ENOUGH_TO_JUDGE = 50
_CRSP_RETURNS = ("ret", "retx", "dlyret", "mthret")
_TYPICAL_SIZES = {252: (0.03, 0.1), 52: (0.06, 0.15), 12: (0.1, 0.25)}
"""By periods a year: below the first a typical return is tiny as percent, and above the second huge as a decimal."""


@dataclass(frozen=True)
class Units:
    feed: FeedName
    chosen: FileFormat
    table: Table
    field: str
    is_crsp: bool

    def converted(self, rows: pl.DataFrame) -> pl.DataFrame:
        if not rows["value"].count():
            return rows
        if self.feed == "daily":
            _refuse_returns(rows)
            return rows
        if self.feed == "fx":
            return self._exchange_rates(rows)
        # A percent sign speaks for its own cell only: a spreadsheet shows 0.012 as 1.2% where it is so formatted.
        rows = rows.with_columns(is_percent=pl.col("cell").cast(pl.String).str.contains("%", literal=True))
        if self.feed == "returns":
            return self._returns(rows)
        unnamed = rows.filter(pl.col("asset").is_null())
        named = rows.drop_nulls("asset").partition_by("asset")
        return pl.concat([unnamed, *(continuous_rates(series, self.table, self.chosen) for series in named)])

    def _returns(self, rows: pl.DataFrame) -> pl.DataFrame:
        bare = rows.filter(~pl.col("is_percent"))["value"].drop_nulls().to_numpy()
        unit = self._unit_of_returns(bare, periods_a_year(rows["date"])) if bare.any() else "percent"
        is_log = self.chosen.kind == "log" or key(self.field).startswith("logret")
        self.table.grid.note(f"{'log' if is_log else 'simple'} returns, unit {unit}")
        decimal = as_decimal(pl.col("value"), pl.col("is_percent") | (unit == "percent"))
        return rows.with_columns(value=decimal if is_log else decimal.log1p())

    def _unit_of_returns(self, values: Array, periods: int) -> str:
        """The setting decides. The size of the values can only contradict it."""
        typical, can_judge = float(np.median(np.abs(values[values != 0]))), len(values) >= _ENOUGH_TO_JUDGE
        tiny, huge = _TYPICAL_SIZES[periods]
        if can_judge and values.min() > 0 and typical > 0.5:
            raise UnreadableFile("none of its values is negative, so they look like prices; move it to inbox/daily")
        unit = "decimal" if self.is_crsp and key(self.field) in _CRSP_RETURNS else self.chosen.unit
        if unit is None and typical > huge and re.search(r"%|percent", self.field, re.IGNORECASE):
            unit = "percent"
        if unit is None:
            raise UnreadableFile(
                f'returns may be percent or decimals (typically {typical:.2g}); set unit = "percent" or "decimal"'
            )
        if can_judge and unit == "decimal" and (typical > huge or np.mean(values < -1) > 0.01):
            raise UnreadableFile(f'a typical return of {typical:.2g} is too large for a decimal; set unit = "percent"')
        if can_judge and unit == "percent" and typical < tiny and np.quantile(np.abs(values), 0.95) < 10 * tiny:
            self.table.grid.warn(f"a typical return of {typical:.2g}% is tiny; check that `unit` is right")
        return unit

    def _exchange_rates(self, rows: pl.DataFrame) -> pl.DataFrame:
        names = {name.upper() for name in (*self.table.columns, self.table.grid.name)}
        is_ecb = any("EUROFXREF" in name for name in names) or {"USD", "JPY", "CZK", "DKK"} <= names
        per = self.chosen.per or ("EUR" if is_ecb and "EUR" not in names else None)
        pairs = {name: pair_named(name, per) for name in rows["asset"].drop_nulls().unique()}
        for name, pair in pairs.items():
            if pair is None:
                raise UnreadableFile(
                    f'it is not clear what {name} is quoted in; name it as a pair, like EURUSD, or set per = "USD"'
                )
        self.table.grid.note("AAA/BBB is the number of BBB that one AAA buys")
        return rows.with_columns(pl.col("asset").replace(pairs))


def _refuse_returns(prices: pl.DataFrame) -> None:
    if prices.height > 20 and (prices["value"] < 0).sum() > prices.height / 4:
        raise UnreadableFile("many of its values are negative, so they look like returns; move it to inbox/returns")
