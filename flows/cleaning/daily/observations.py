"""One series as it was delivered, and the record of what is not used."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covmodels.arrays import Array, Days, Mask


class Doubt(NamedTuple):
    """A row of the quarantine."""

    file_id: int | None
    line: int | None
    asset: str | None
    date: date | None
    reason: str


@dataclass(frozen=True)
class Observations:
    dates: Days
    values: Array
    file_ids: NDArray[np.int32]
    lines: NDArray[np.int32]

    def __getitem__(self, chosen: Any) -> "Observations":
        return Observations(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def __len__(self) -> int:
        return len(self.dates)

    def doubts(self, asset: str, chosen: Any, reason: str) -> list[Doubt]:
        rows = self[chosen]
        columns = rows.file_ids.tolist(), rows.lines.tolist(), rows.dates.tolist()
        return [Doubt(file_id, line, asset, day, reason) for file_id, line, day in zip(*columns, strict=True)]


class AssetSeries(NamedTuple):
    rows: Observations
    """Log prices, or log returns."""
    is_trusted: Mask
    """The rows that the user vouches for."""
    are_prices: bool

    def through(self, last: date) -> "AssetSeries":
        return self.only(self.rows.dates <= np.datetime64(last))

    def only(self, chosen: Mask) -> "AssetSeries":
        return AssetSeries(self.rows[chosen], self.is_trusted[chosen], self.are_prices)
