"""Which columns of a table hold which series: long, wide, or one asset a file."""

from bisect import bisect
from collections import Counter
from dataclasses import dataclass

from covmodels.wording import counted, listed
from flows.reading.cells import vocabulary as words
from flows.reading.grids.table import Table
from flows.reading.rows.columns import are_bars, holds_codes, holds_dates, holds_text, numbers_the_rows
from flows.reading.rows.headers import Labels, labelled_from_above, labelled_within
from flows.workspace.errors import UnreadableFile
from flows.workspace.paths import FeedName
from flows.workspace.settings import FileFormat

_LONGEST_TICKER = 4


@dataclass(frozen=True)
class Source:
    """One column of values."""

    value_column: int
    date_column: int
    asset: str | int
    """A name, or the column of names."""
    field: str = ""
    """What the file calls these values."""
    bar_columns: tuple[int, ...] = ()
    """The same asset's open, high and low, if the file has all three."""


def sources_in(table: Table, feed: FeedName, chosen: FileFormat) -> list[Source]:
    """It leaves a note of its choice on the table's grid."""
    columns = table.columns
    dates = [k for k in range(len(columns)) if k == table.date_column or holds_dates(table, k)]
    candidates = [k for k in sorted({*range(len(columns))} - {*dates}) if not numbers_the_rows(table, k)]
    if not any(columns):
        return _without_header(table, candidates, chosen)
    numeric = [k for k in candidates if not holds_text(table, k)]
    if labels := labelled_from_above(table, numeric) or labelled_within(table, numeric):
        return _one_field_each(table, labels, dates, feed, chosen)
    asset_column = _asset_column(table, candidates)
    names = {k: columns[k] for k in numeric if columns[k] and k != asset_column}
    field = _field(table, names, feed, chosen, is_long=asset_column is not None)
    if field is not None and asset_column is not None:
        table.grid.note(f"long, with assets in column {columns[asset_column]!r}; values from column {columns[field]!r}")
        return [Source(field, table.date_column, asset_column, columns[field], _bar_columns(names))]
    if field is not None:
        name = chosen.asset or table.stem
        table.grid.note(f"one asset, {name}; values from column {columns[field]!r}")
        return [Source(field, table.date_column, name, columns[field], _bar_columns(names))]
    if asset_column is not None or not names:
        raise UnreadableFile(f"it is not clear which of its columns ({listed(columns, 12)}) to take; set `column`")
    return _wide(table, names, dates, chosen)


def _wide(table: Table, names: dict[int, str], dates: list[int], chosen: FileFormat) -> list[Source]:
    if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
        table.grid.warn(f"{listed(repeated)} heads several columns; where they differ, the last counts")
    table.grid.note(f"wide, with {counted(len(names), 'column')} of values")
    if ignored := [name for k, name in enumerate(table.columns) if name and k not in names and k not in dates]:
        table.grid.note(f"ignored: {listed(ignored)}")
    only = chosen.asset if len(names) == 1 else None
    own_dates = _dates_by_column(table, list(names), dates)
    return [Source(k, own_dates[k], only or name, name) for k, name in names.items()]


def _field(table: Table, names: dict[int, str], feed: FeedName, chosen: FileFormat, *, is_long: bool) -> int | None:
    """The column to take if these are one asset's fields, and None if they are assets."""
    if chosen.column:
        exact = [k for k, name in names.items() if name == chosen.column]
        found = exact[0] if len(exact) == 1 else _only(names, (words.key(chosen.column),))
        if found is None:
            raise UnreadableFile(f"it has no column {chosen.column!r}; its columns are {listed([*names.values()], 12)}")
        return found
    if not is_long and _are_tickers(names):
        return None
    if feed == "returns":
        found = _only(names, words.RETURN)
        if found is None and _first(names, words.PRICE) is not None:
            raise UnreadableFile("it holds prices, not returns; move it to inbox/daily")
    else:
        found = _only(names, words.PRICE)
        if found is None and feed == "daily" and _first(names, words.RETURN) is not None:
            raise UnreadableFile("it holds returns, not prices; move it to inbox/returns")
    if found is not None:
        return found
    if is_long and len(names) == 1:
        [(only, name)] = names.items()
        return None if words.key(name) in words.FIELDS else only
    if is_long or _has_bars(table, names):
        found = _only(names, words.LEVEL)
        if found is None and not is_long:
            raise UnreadableFile(f"it has no closing price among {listed([*names.values()], 12)}; set `column`")
        return found
    return _first(names, words.LEVEL[:-1]) if len(names) == 1 else None


def _first(names: dict[int, str], wanted: tuple[str, ...]) -> int | None:
    found = words.find(list(names.values()), wanted)
    return None if found is None else list(names)[found]


def _only(names: dict[int, str], wanted: tuple[str, ...]) -> int | None:
    found = _first(names, wanted)
    rivals = [name for name in names.values() if found is not None and words.key(name) == words.key(names[found])]
    if len(rivals) > 1:
        raise UnreadableFile(f"it has several columns like {listed(rivals)}; name each by its asset, or set `column`")
    return found


def _are_tickers(names: dict[int, str]) -> bool:
    """PRC or RET among short names that are mostly no fields is a ticker like them."""
    keys = [words.key(name) for name in names.values()]
    are_short = all(len(key) <= _LONGEST_TICKER for key in keys if key in words.VALUES)
    n_fields = sum(key in words.FIELDS for key in keys)
    return are_short and n_fields == 1 and len(keys) > 2


def _bar_columns(names: dict[int, str]) -> tuple[int, ...]:
    found = [column for wanted in (words.OPEN, words.HIGH, words.LOW) if (column := _first(names, wanted)) is not None]
    return tuple(found) if len(found) == 3 else ()


def _has_bars(table: Table, names: dict[int, str]) -> bool:
    opening, high, low = (_first(names, wanted) for wanted in (words.OPEN, words.HIGH, words.LOW))
    if opening is None or high is None:
        return False
    has_other_fields = sum(words.key(name) in words.FIELDS for name in names.values()) > 3
    return has_other_fields or are_bars(table, opening, high, opening if low is None else low)


def _asset_column(table: Table, candidates: list[int]) -> int | None:
    keys = {k: words.key(table.columns[k]) for k in candidates}
    dates = [row[table.date_column] for row in table.sample]
    do_dates_repeat = len(set(dates)) < 0.7 * len(dates)
    has_values = not words.VALUES.isdisjoint(keys.values())
    for word in words.ASSET:
        for k in (k for k in candidates if keys[k] == word):
            is_constant = len({row[k] for row in table.sample}) == 1 < len(dates)
            is_likely = has_values or do_dates_repeat or is_constant or word in words.ASSET[:3]
            # Some of these words are tickers too, and then head a column of prices.
            if holds_text(table, k) or (is_likely and holds_codes(table, k) and any(row[k] for row in table.sample)):
                return k
            if word in words.ASSET[:3]:
                return k
    if not do_dates_repeat:
        return None
    return next((k for k in candidates if holds_text(table, k) and len({row[k] for row in table.sample}) > 1), None)


def _one_field_each(table: Table, labels: Labels, dates: list[int], feed: FeedName, chosen: FileFormat) -> list[Source]:
    by_asset: dict[str, dict[int, str]] = {}
    for k, (asset, field) in labels.items():
        by_asset.setdefault(asset, {})[k] = field
    taken = {}
    for asset, fields in by_asset.items():
        column = _field(table, fields, feed, chosen, is_long=True)
        if column is None:
            raise UnreadableFile(f"it is not clear which column of {asset} to take; set `column`")
        taken[column] = asset
    used = sorted({repr(labels[column][1]) for column in taken})
    table.grid.note(f"{counted(len(taken), 'asset')} named in the header; values from {listed(used)}")
    only = chosen.asset if len(taken) == 1 else None
    own_dates = _dates_by_column(table, list(taken), dates)
    return [
        Source(column, own_dates[column], only or asset, labels[column][1], _bar_columns(by_asset[asset]))
        for column, asset in taken.items()
    ]


def _without_header(table: Table, candidates: list[int], chosen: FileFormat) -> list[Source]:
    used = [k for k in candidates if any(row[k] for row in table.sample)]
    text = [k for k in used if holds_text(table, k)]
    numeric = [k for k in used if k not in text]
    if len(numeric) != 1 or len(text) > 1:
        raise UnreadableFile("it has no header; dates must run down the rows, below a line that names the columns")
    name = chosen.asset or table.stem
    table.grid.note("no header; long" if text else f"no header; one asset, {name}")
    return [Source(numeric[0], table.date_column, text[0] if text else name)]


def _dates_by_column(table: Table, values: list[int], dates: list[int]) -> dict[int, int]:
    """Some exports give every asset its own dates, to the left of its values."""
    if not any(dates[0] < column < dates[-1] for column in values):
        return dict.fromkeys(values, table.date_column)
    if min(values) < dates[0]:
        raise UnreadableFile("it has several columns of dates; each must stand to the left of its values")
    return {column: dates[bisect(dates, column) - 1] for column in values}
