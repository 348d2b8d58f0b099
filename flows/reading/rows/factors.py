"""Adjustment factors beside a plain close. Compustat's and CRSP's are known; for others, the prices decide."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from flows.reading.cells import vocabulary as words
from flows.reading.cells.field_names import role_of
from flows.reading.grids.table import Table
from flows.reading.rows.common import Cells
from flows.reading.rows.layout import Source
from flows.workspace.settings import FileFormat

_POWERS = {"ajexdi": -1, "ajexm": -1, "ajex": -1, "cfacpr": -1, "dlycumfacpr": -1, "trfd": 1, "trfm": 1}
_STATED = {"multiply": 1, "divide": -1, "none": 0}
_SPLITS = re.compile(r"(stock)?splits?")
_MOST_EVENTS = 1_000_000
_CLEAR = 4
"""The changes of a factor must amount to so many usual moves to show in the prices."""


@dataclass(frozen=True)
class Factor:
    column: int
    power: int
    events: pl.DataFrame | None = None
    """For a factor that stands only on the day of a split: by asset and date, the product of it and all later ones."""

    def of(self, rows: pl.DataFrame, values: pl.Series) -> pl.Series:
        """What multiplies each row's price. `values` holds this column's number for each row."""
        rows = rows.select("asset", "date", factor=values).with_row_index().sort("date", nulls_last=True)
        if self.events is None:
            own = pl.col("factor").forward_fill().backward_fill().over("asset")
        else:
            rows = rows.join_asof(
                self.events,
                on="date",
                by="asset",
                strategy="forward",
                allow_exact_matches=False,
                check_sortedness=False,
            )
            own = pl.col("to_come")
        return rows.with_columns(factor=own.fill_null(1) ** self.power).sort("index")["factor"]


def without_any(rows: pl.DataFrame, values: pl.Series) -> list[str]:
    """The assets that have no value of a factor on any row."""
    counts = rows.select("asset", factor=values).drop_nulls("asset").group_by("asset").agg(pl.col("factor").count())
    return sorted(counts.filter(factor=0)["asset"])


def factors_of(table: Table, source: Source, chosen: FileFormat) -> list[Factor]:
    if role_of(source.field) == "adjusted" or (source.bars and source.bars.close != source.value_column):
        return []
    if chosen.factor == "none":
        return []
    keys = {k: words.key(name) for k, name in enumerate(table.columns) if k != source.value_column}
    factors = [Factor(k, _POWERS[key]) for k, key in keys.items() if key in _POWERS]
    # Two columns may state the same splits, so only one that divides counts, and one that multiplies.
    factors = list({factor.power: factor for factor in factors}.values())
    others = [k for k, key in keys.items() if role_of(table.columns[k]) == "factor" or _SPLITS.fullmatch(key)]
    if not factors:
        found = (_by_the_prices(table, source, column, chosen) for column in others)
        factors = [factor] if (factor := next(filter(None, found), None)) else []
    for factor in factors:
        table.grid.note(f"prices {'multiplied' if factor.power > 0 else 'divided'} by {table.columns[factor.column]}")
    return factors


def _by_the_prices(table: Table, source: Source, column: int, chosen: FileFormat) -> Factor | None:
    """The use that takes the jumps out of the prices. If they do not jump, they are adjusted already."""
    cells, name = Cells(table, chosen), table.columns[column]
    changes, events, sizes, n_rows, n_set, n_lasting = [], [], [], 0, 0, 0
    factor, price = pl.col("factor"), pl.col("price").abs().log()
    for frame in table.batches():
        frame = cells.with_numbers(
            cells.with_dates(frame, source.date_column), {"price": source.value_column, "factor": column}
        )
        rows = frame.select("date", "price", asset=source.names, factor=pl.when(factor > 0).then(factor))
        rows = rows.drop_nulls(["asset", "date"]).sort("asset", "date")
        rows = rows.with_columns(
            move=price.diff().over("asset"),
            change=factor.forward_fill().log().diff().over("asset"),
            lasts=factor == factor.shift().over("asset"),
        )
        own = rows.filter(factor != 1)
        n_rows, n_set, n_lasting = n_rows + rows.height, n_set + own.height, n_lasting + int(own["lasts"].sum())
        events.append(own.head(max(0, _MOST_EVENTS + own.height - n_set)))
        changes.append(rows.filter(pl.col("change") != 0).head(10_000))
        sizes += rows["move"].drop_nulls().drop_nans().abs().head(10_000).to_list()
    if not n_set:
        return None
    # A cumulative factor lasts from day to day. A split's is 1, 0 or missing on most days.
    is_event = n_lasting <= n_set / 2 and (n_set < n_rows / 2 or "split" in words.key(name))
    # A split's factor is undone in the prices before it, which is as if a cumulative one fell by it.
    steps = pl.concat(events).with_columns(change=-factor.log()) if is_event else pl.concat(changes)
    steps = steps.filter(pl.col("move").is_finite())
    change, move = steps["change"].to_numpy(), steps["move"].to_numpy()
    usual = min(1.5 * float(np.quantile(sizes, 0.5, method="lower")), 0.03) if sizes else 0.03
    if chosen.factor:
        power = _STATED[chosen.factor]
    elif change @ change > (_CLEAR * usual) ** 2:
        power = int(np.clip(np.round(-(change @ move) / (change @ change)), -1, 1))
    else:
        power = 0 if "split" in words.key(name) or is_event else 1
        use = "is multiplied in" if power else "is not used"
        table.grid.warn(
            f'{name} {use}, but the prices do not show how it is meant; set factor = "multiply", "divide" or "none"'
        )
    if not power or not is_event:
        return Factor(column, power) if power else None
    splits = pl.concat(events).unique(["asset", "date"]).sort("date")
    return Factor(column, power, splits.select("asset", "date", to_come=factor.cum_prod(reverse=True).over("asset")))
