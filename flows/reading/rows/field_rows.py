"""Rows of `date, asset, field, value`, turned into a table with a column for each field."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import polars as pl

from flows.reading.cells import vocabulary as words
from flows.reading.cells.field_names import PRICE_ROLES, may_be_ticker, role_of
from flows.reading.grids.grid import head_of, rows_at_once
from flows.reading.grids.spill import Spill
from flows.reading.grids.table import Table
from flows.reading.rows.columns import holds_labels, holds_text
from flows.workspace.errors import UnreadableFile

_HEADERS = ("field", "fields", "fieldname", "item", "attribute", "measure", "metric", "datatype")
_MOST_COLUMNS, _MOST_FIELDS = 10, 200


def with_fields_as_columns(table: Table) -> Table:
    """Any other table stays as it is."""
    if not (found := _field_and_value(table)):
        return table
    field, value = map(str, found)
    spellings, groups = _fields_and_dates(table, field)
    # CLOSE and close are one field. Brackets count, since `Close (adjusted)` is another.
    plain = {name: words.key(name.replace("(", " ").replace("[", " ")) for name in spellings}
    first = {plain[name]: name for name in reversed(spellings)}
    usual = {name: first[plain[name]] for name in spellings}
    fields = list(dict.fromkeys(usual.values()))
    kept = [k for k in range(len(table.columns)) if k not in found]
    keys, day = [str(k) for k in kept], str(table.date_column)
    # A row of the result stands for the line of the field that is likely to be taken.
    ranks = {name: (*PRICE_ROLES, role_of(name)).index(role_of(name)) for name in fields}

    def batches(first_row: int, width: int) -> Iterator[pl.DataFrame]:
        with closing(Spill()) as spill:
            for frame in table.batches():
                frame = frame.drop_nulls(field).cast({field: pl.String, value: pl.String})
                frame = frame.with_columns(pl.col(field).replace(usual))
                spill.add(frame.with_columns(group=pl.col(day).cast(pl.String).replace_strict(groups, default=0)))
            for pieces in spill.runs(rows_at_once(len(fields) + len(keys))):
                rows = _joined(pieces)
                # A second value for the same field gets a row of its own, so that the clash is seen.
                rows = rows.with_columns(turn=pl.int_range(pl.len()).over(*keys, field))
                turned = rows.group_by(*keys, "turn", maintain_order=True).agg(
                    pl.col("line").sort_by(pl.col(field).replace_strict(ranks)).first(),
                    pl.col("overflows").any(),
                    *(pl.col(value).filter(pl.col(field) == name).first().alias(f"={name}") for name in fields),
                )
                columns = [*keys, *(f"={name}" for name in fields)]
                yield turned.select("line", "overflows", **{str(k): name for k, name in enumerate(columns)})

    header = [*(table.columns[k] for k in kept), *fields]
    head = [header, *head_of(next(batches(1, len(header))).drop("line", "overflows"))]
    table.grid.note("one row for each field")
    return Table(replace(table.grid, head=head, batches=batches), header, [], 1, kept.index(table.date_column))


def _joined(pieces: Iterator[pl.DataFrame]) -> pl.DataFrame:
    rows = next(pieces)
    for piece in pieces:
        rows = pl.concat([rows, piece])
        if rows.height > 3_000_000:
            raise UnreadableFile("it has more than the limit of 3,000,000 rows for one date")
    return rows


def _field_and_value(table: Table) -> tuple[int, int] | None:
    others = [k for k in range(len(table.columns)) if k != table.date_column]
    if not table.sample or len(others) > _MOST_COLUMNS:
        return None
    numeric = [k for k in others if not holds_text(table, k) and any(row[k] for row in table.sample)]
    value = words.find(table.columns, ("value",))
    if value is None:
        if not numeric or not all(holds_labels(table, k) for k in numeric[:-1]):
            return None
        value = numeric[-1]
    labels = [k for k in others if k != value and holds_text(table, k)]
    for k in labels:
        header, names = words.key(table.columns[k]), {row[k] for row in table.sample} - {""}
        fields = [name for name in names if role_of(name)]
        is_spelt_out = any(not may_be_ticker(name) or words.key(name) in ("close", "price") for name in fields)
        holds_fields = len(fields) >= len(names) / 2 and is_spelt_out and not role_of(table.columns[value])
        if (header in _HEADERS and (fields or len(others) > 2)) or (holds_fields and header not in words.ASSET[:3]):
            return k, value
    return None


def _fields_and_dates(table: Table, field: str) -> tuple[list[str], dict[str, int]]:
    """Each in the order of its first appearance."""
    fields, dates = dict[str, None](), dict[str, None]()
    for frame in table.batches():
        for seen, column in ((fields, field), (dates, str(table.date_column))):
            seen |= dict.fromkeys(frame[column].drop_nulls().unique(maintain_order=True).cast(pl.String))
        if len(fields) > _MOST_FIELDS or len(dates) > 10**6:
            raise UnreadableFile(f"it has more than the limit of {_MOST_FIELDS} fields, or of a million dates")
    return list(fields), {day: k for k, day in enumerate(dates)}
