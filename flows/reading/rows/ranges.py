"""The open, high, low and plain close beside each price."""

from collections import Counter

import polars as pl

from covmodels.engine.history.bars import faults_of
from flows.reading.rows.bars import Bars
from flows.reading.rows.common import Cells
from flows.reading.rows.layout import Source


def with_bars(rows: pl.DataFrame, frame: pl.DataFrame, sources: list[Source], cells: Cells) -> pl.DataFrame:
    bars = pl.concat(
        frame.select(
            "row",
            asset=source.names,
            **{
                name: cells.numbers.read(frame[str(column)])[0].cast(pl.Float64)
                for name, column in source.bars._asdict().items()
            },
        )
        for source in sources
        if source.bars
    )
    return rows.join(bars.unique(["row", "asset"]), on=["row", "asset"], how="left", maintain_order="left")


def with_checked_bars(
    rows: pl.DataFrame,
    frame: pl.DataFrame,
    sources: list[Source],
    cells: Cells,
    faults: Counter[str],
    *,
    are_mixed_with_rates: bool,
) -> pl.DataFrame:
    """Faulty bars are kept as delivered, and counted in `faults`."""
    rows = with_bars(rows, frame, sources, cells)
    if are_mixed_with_rates:
        # An exchange rate's close may have been moved to another day.
        rows = rows.with_columns(high=pl.when(~pl.col("asset").str.to_uppercase().str.ends_with("=X")).then("high"))
    prices = rows.drop_nulls("high").select(Bars._fields).to_numpy()
    faults.update({fault: int(is_faulty.sum()) for fault, is_faulty in faults_of(prices).items()})
    return rows
