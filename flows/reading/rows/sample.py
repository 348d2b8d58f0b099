"""A table's first rows as numbers, for telling from their behaviour what its columns are."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl

from covmodels.arrays import Array, Mask
from flows.reading.cells.dates import DateReader
from flows.reading.cells.numbers import NumberReader
from flows.reading.grids.table import Table
from flows.workspace.errors import UnreadableFile
from flows.workspace.settings import FileFormat

_WILD_MOVE = 0.12


@dataclass(frozen=True)
class Sample:
    values: dict[int, Array]
    """By column, in order of asset and then date. NaN where a cell is no positive number."""
    follows: Mask
    """Which rows, from the second on, continue the asset of the row before."""
    has_negatives: set[int]

    @classmethod
    def of(cls, table: Table, columns: list[int], asset_column: int | None, chosen: FileFormat) -> "Sample":
        rows = table.sample
        keys = pl.DataFrame(
            {
                "asset": ["" if asset_column is None else row[asset_column] for row in rows],
                "date": [row[table.date_column] for row in rows],
            },
            {"asset": pl.String, "date": pl.String},
        ).with_row_index()
        cells = pl.Series([row[k] or None for k in columns for row in rows], dtype=pl.String)
        # What these few rows leave in doubt, the whole file may settle.
        days = keys["index"]
        with suppress(UnreadableFile):
            days = DateReader(chosen.date_order).read(keys["date"])
        try:
            numbers = NumberReader(chosen.decimal, table.grid.separator).read(cells)[0]
        except UnreadableFile:
            numbers = NumberReader(".").read(cells)[0]
        keys = keys.with_columns(date=days).sort("asset", "date", maintain_order=True)
        matrix = numbers.to_numpy().reshape(len(columns), len(rows))[:, keys["index"].to_numpy()]
        by_column, assets = dict(zip(columns, matrix, strict=True)), keys["asset"].to_numpy()
        return cls(
            {k: np.where((own > 0) & np.isfinite(own), own, np.nan) for k, own in by_column.items()},
            assets[1:] == assets[:-1],
            {k for k, own in by_column.items() if (own < 0).sum() > len(own) / 5},
        )

    def steps(self, later: Array, earlier: Array | None = None) -> Array:
        """The sizes of the log changes from one date to the next."""
        sizes = np.abs(np.log(later[1:] / (later if earlier is None else earlier)[:-1]))[self.follows]
        return known(sizes)

    def is_no_price(self, column: int) -> bool:
        """It is a change, a sum of money, or a count that stands still or leaps about."""
        values, moves = known(self.values[column]), self.steps(self.values[column])
        if column in self.has_negatives or (len(values) and np.median(values) >= 1e6):
            return True
        is_still = len(moves) > 1 and np.mean(moves == 0) >= 0.5
        return self.is_whole(column) and bool(is_still or self.is_wild(column))

    def is_whole(self, column: int) -> bool:
        values = known(self.values[column])
        return bool(len(values) and np.median(values) >= 500 and (values % 1 == 0).all())

    def is_wild(self, column: int) -> bool:
        moves = self.steps(self.values[column])
        return column in self.has_negatives or bool(len(moves) > 1 and np.median(moves) > _WILD_MOVE)


def known(values: Array) -> Array:
    return values[~np.isnan(values)]
