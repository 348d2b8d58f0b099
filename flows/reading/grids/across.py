"""A table with its dates across the top, turned into one with a row for each value."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import polars as pl

from flows.reading.cells import vocabulary
from flows.reading.cells.dates import date_from, is_spelt_date, looks_like_date
from flows.reading.cells.numbers import is_missing, looks_like_number
from flows.reading.grids.grid import HEAD_ROWS, Grid

_LONGEST_STEP = 35


def turned_if_across(grid: Grid, rows: list[list[str]]) -> Grid | None:
    for index, row in enumerate(rows[:30]):
        # R and Stata put a letter before a name that begins with a digit.
        cells = [re.sub(r"^[Xd_](?=\d{4})", "", cell) for cell in row]
        dates = {k: cell for k, cell in enumerate(cells) if looks_like_date(cell)}
        body = [other + [""] * (len(row) - len(other)) for other in rows[index + 1 :] if any(other[1:])]
        if dates and body and _are_a_header(dates, cells) and _lie_above_values(dates, body[:20]):
            # A header with a line break in a cell is followed by empty rows.
            start = next(k for k in range(index + 1, len(rows)) if any(rows[k]))
            return _turned(grid, start, row, dates, body)
    return None


def _are_a_header(dates: dict[int, str], cells: list[str]) -> bool:
    first, last = min(dates), max(dates)
    if not first or len(dates) < 0.9 * sum(map(bool, cells[first : last + 1])):
        return False
    if any(map(looks_like_number, cells[last + 1 :])):
        return False
    if all(map(is_spelt_date, dates.values())):
        return True
    # Numbers are dates only if they follow one another as dates do.
    days = [day for cell in dates.values() if (day := date_from(cell))]
    steps = [(later - earlier).days for earlier, later in pairwise(days)]
    is_in_order = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return len(days) == len(dates) > 1 and is_in_order and max(map(abs, steps)) <= _LONGEST_STEP


def _lie_above_values(dates: dict[int, str], body: list[list[str]]) -> bool:
    cells = [row[k] for row in body for k in list(dates)[-50:] if not is_missing(row[k])]
    are_spelt = is_spelt_date(dates[min(dates)])
    first_labels = [next(filter(None, row[: min(dates)]), "") for row in body]
    has_own_dates = any(map(is_spelt_date if are_spelt else looks_like_date, first_labels))
    n_numbers = sum(map(looks_like_number, cells))
    if len(dates) == 1 and (n_numbers < len(cells) or any(any(row[min(dates) + 1 :]) for row in body)):
        return False
    return n_numbers > 0.7 * len(cells) and any(first_labels) and not has_own_dates


def _turned(grid: Grid, start: int, names: list[str], dates: dict[int, str], body: list[list[str]]) -> Grid:
    labels = list(range(min(dates)))
    columns = ["" if vocabulary.key(names[k]) in vocabulary.DATE else names[k] for k in labels]
    if not any(columns):
        columns[-1] = "name"
    sample = ([*(row[k] for k in labels), day, row[column]] for column, day in dates.items() for row in body)
    head = [[*columns, "date", "value"], *(row for row, _ in zip(sample, range(HEAD_ROWS), strict=False))]
    days = {str(k): day for k, day in dates.items()}

    def batches(first_row: int, width: int) -> Iterator[pl.DataFrame]:
        for frame in grid.batches(start, len(names)):
            rows = frame.with_columns(pl.col(*days).cast(pl.String)).unpivot(
                list(days), index=["line", "overflows", *map(str, labels)]
            )
            yield rows.drop_nulls("value").select(
                pl.exclude("variable", "value"),
                pl.col("variable").replace_strict(days, return_dtype=pl.String).alias(str(len(labels))),
                pl.col("value").alias(str(len(labels) + 1)),
            )

    grid.note("dates across the top")
    return replace(grid, head=head, batches=batches)
