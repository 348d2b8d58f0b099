"""What the user knows of each asset: a sector, a country, a currency. These tables have no dates."""

from collections.abc import Iterator

import polars as pl

from covmodels.wording import listed
from flows.reading.cells import vocabulary as words
from flows.reading.grids.grid import Grid, NoTable
from flows.reading.rows.common import names_in, rejecting_unnamed


def read_labels(grid: Grid) -> Iterator[pl.DataFrame]:
    header = next(
        (k for k, row in enumerate(grid.head) if sum(map(bool, row)) > 1 and _asset_in(row) is not None), None
    )
    if header is None:
        raise NoTable("it needs a header with a column asset, and a column for each label")
    columns = grid.head[header]
    asset = _asset_in(columns) or 0
    labels = {k: name.strip().lower() for k, name in enumerate(columns) if name.strip() and k != asset}
    grid.note(f"assets in column {columns[asset]!r}; labels {listed([*labels.values()], 12)}")
    overflow = pl.when("overflows").then(pl.lit("the row has more cells than the header"))
    parts = [
        frame.select(
            "line",
            asset=names_in(asset),
            label=pl.lit(label),
            value=names_in(k),
            date=pl.lit(None, pl.Date),
            reason=overflow,
        )
        for frame in grid.batches(header + 1, len(columns))
        for k, label in labels.items()
    ]
    if parts:
        rows = rejecting_unnamed(pl.concat(parts).filter(pl.col("value") != ""))
        torn = rows.filter(pl.col("value").n_unique().over("asset", "label") > 1)["asset"].drop_nulls()
        if len(torn):
            grid.warn(f"{listed(torn.unique().sort().to_list())} stands in rows that differ, and the last counts")
        yield rows


def _asset_in(row: list[str]) -> int | None:
    return words.find(row, words.ASSET)
