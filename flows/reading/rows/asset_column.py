"""Which column, if any, names the assets."""

import polars as pl

from flows.reading.cells import vocabulary as words
from flows.reading.grids.table import Table
from flows.reading.rows.columns import holds_codes, holds_labels, holds_text

_PLACES = ("exchange", "exch", "venue", "mic")
_FEWEST_IN_A_CUT_SAMPLE = 25


def asset_column_of(table: Table, candidates: list[int]) -> int | None:
    found = _by_its_header(table, candidates)
    return _by_its_rows(table, candidates) if found is None else found


def _do_dates_repeat(table: Table) -> bool:
    return len({row[table.date_column] for row in table.sample}) < 0.7 * len(table.sample)


def _is_constant(table: Table, column: int) -> bool:
    return len({row[column] for row in table.sample}) == 1 < len(table.sample)


def _by_its_header(table: Table, candidates: list[int]) -> int | None:
    keys = {k: words.key(table.columns[k]) for k in candidates}
    is_long = not words.VALUES.isdisjoint(keys.values()) or _do_dates_repeat(table)
    for word in words.ASSET:
        for k in (k for k in candidates if keys[k] == word):
            # Beside a bar, a series such as EQ is a kind of share.
            if word == "series" and all(len(row[k]) <= 2 for row in table.sample) and len(candidates) > 4:
                continue
            # Some of these words are tickers too, and then head a column of prices.
            is_likely = (is_long or _is_constant(table, k)) and any(row[k] for row in table.sample)
            if word in words.ASSET[:3] or holds_text(table, k) or (is_likely and holds_codes(table, k)):
                return k
    return None


def _by_its_rows(table: Table, candidates: list[int]) -> int | None:
    """The column that tells apart the rows of one date, and whose values come again on other dates."""
    ends = dict.fromkeys([*candidates[:12], *candidates[-1:]])
    labels = [k for k in ends if holds_labels(table, k) and words.key(table.columns[k]) not in _PLACES]
    may_be_stacked = len(table.sample) >= _FEWEST_IN_A_CUT_SAMPLE and any(_is_constant(table, k) for k in labels)
    n_dates = len({row[table.date_column] for row in table.sample})
    if len(candidates) < 2 or not labels or not (may_be_stacked or n_dates < len(table.sample)):
        return None
    day, frame = str(table.date_column), next(table.batches(), pl.DataFrame())
    if not frame.height:
        return None
    rows = frame.select(day, *map(str, ends)).drop_nulls(day).unique()
    n_dates, ranked = rows[day].n_unique(), []
    for k in labels:
        n_names, n_apart, is_text = rows[str(k)].n_unique(), rows.n_unique([day, str(k)]), holds_text(table, k)
        recurs = n_names <= 0.7 * rows.height or n_dates == 1
        if is_text and n_names > 1 and n_dates < 0.7 * rows.height:
            ranked.append((-round(n_apart / rows.height, 1), not recurs, False, k))
        elif recurs and n_apart >= 0.95 * rows.height and rows.height - n_dates > max(n_names - 2, n_dates / 10):
            ranked.append((-1.0, False, not is_text, k))
    return min(ranked)[-1] if ranked else None
