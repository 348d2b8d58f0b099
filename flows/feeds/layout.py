"""Which columns of a table hold which series: long, wide, or one asset a file."""

import re
from collections import Counter
from dataclasses import dataclass

from covmodels.wording import counted, listed
from flows.errors import UnreadableFile
from flows.feeds import vocabulary as words
from flows.feeds.numbers import is_missing, looks_like_number
from flows.feeds.table import Table
from flows.settings import FeedName, FileFormat

_LABEL_ROWS = ("ticker", "tickers", "symbol", "symbols", "security")
_BLOOMBERG_NAME = re.compile(r".+ (Equity|Index|Comdty|Curncy|Govt|Corp)", re.IGNORECASE)
_ROW_NUMBERS = ("", "unnamed0", "index", "x1", "x", "row", "no", "nr", "id", "1")
_FIELD = r"(?i)(adj[ _.]?close|adjusted|close|open|high|low|volume)"


@dataclass(frozen=True)
class Source:
    """One column of values."""

    value_column: int
    date_column: int
    asset: str | int
    """A name, or the column of names."""


def sources_in(table: Table, feed: FeedName, chosen: FileFormat) -> list[Source]:
    """It leaves a note of its choice on the table's grid."""
    columns, notes = table.columns, table.grid.notes
    candidates = [k for k in range(len(columns)) if k != table.date_column and not _numbers_the_rows(table, k)]
    if not any(columns):
        return _without_header(table, candidates, chosen)
    if labelled := _labelled_from_above(table, candidates) or _labelled_within(table, candidates):
        return _one_field_each(table, labelled, feed, chosen)
    candidates = [k for k in candidates if columns[k]]
    asset_column = _asset_column(table, candidates)
    numeric = [k for k in candidates if k != asset_column and not _holds_text(table, k)]
    field = _field({k: columns[k] for k in numeric}, feed, chosen, is_long=asset_column is not None)
    if field is not None:
        name = chosen.asset or table.stem
        layout = (
            f"one asset, {name}" if asset_column is None else f"long, with assets in column {columns[asset_column]!r}"
        )
        notes.append(f"{layout}; values from column {columns[field]!r}")
        return [Source(field, table.date_column, name if asset_column is None else asset_column)]
    if asset_column is not None or not numeric:
        raise UnreadableFile(f"it is not clear which of its columns ({listed(columns, 12)}) to take; set `column`")
    if repeated := [name for name, count in Counter(columns[k] for k in numeric).items() if count > 1]:
        notes.append(f"{listed(repeated)} heads several columns; where they differ, the last counts")
    ignored = [columns[k] for k in candidates if k not in numeric]
    notes.append(
        f"wide, with {counted(len(numeric), 'column')} of values" + f"; ignored: {listed(ignored)}" * bool(ignored)
    )
    only = chosen.asset if len(numeric) == 1 else None
    return [Source(k, _date_column_of(table, k), only or columns[k]) for k in numeric]


def _field(names: dict[int, str], feed: FeedName, chosen: FileFormat, *, is_long: bool) -> int | None:
    """The column to take if these are one asset's fields, and None if they are assets."""

    def find(wanted: tuple[str, ...]) -> int | None:
        found = words.find(list(names.values()), wanted)
        return None if found is None else list(names)[found]

    if chosen.column:
        found = find((words.key(chosen.column),))
        if found is None:
            raise UnreadableFile(
                f"it has no column {chosen.column!r}; its columns are {listed(list(names.values()), 12)}"
            )
        return found
    prices, returns = find((*words.ADJUSTED, *words.CLOSE)), find(words.RETURN)
    has_bars = find(words.OPEN) is not None and find(words.HIGH) is not None and len(names) < 15
    if feed == "returns":
        if returns is None and prices is not None:
            raise UnreadableFile("it holds prices, not returns; move it to inbox/daily")
        prices = returns
    elif feed == "daily" and prices is None and returns is not None:
        raise UnreadableFile("it holds returns, not prices; move it to inbox/returns")
    if prices is not None:
        return prices
    if len(names) == 1 and is_long:
        return next(iter(names))
    level = (
        find(words.LEVEL if is_long or has_bars else words.LEVEL[:-1])
        if is_long or has_bars or len(names) == 1
        else None
    )
    if level is None and has_bars and find(words.OPEN[:-1]) is not None and find(words.HIGH[:-1]) is not None:
        raise UnreadableFile(f"it has no closing price among {listed(list(names.values()), 12)}; set `column`")
    return level


def _asset_column(table: Table, candidates: list[int]) -> int | None:
    columns, dates = table.columns, [row[table.date_column] for row in table.sample]
    has_field = any(words.key(columns[k]) in words.FIELDS for k in candidates)
    for word in words.ASSET:
        for k in candidates:
            # Some of these words are tickers too, and then head a column of prices.
            if words.key(columns[k]) == word and (_holds_text(table, k) or has_field or word in words.ASSET[:3]):
                return k
    text = [k for k in candidates if _holds_text(table, k) and len({row[k] for row in table.sample}) > 1]
    return text[0] if text and len(set(dates)) < 0.7 * len(dates) else None


def _labelled_from_above(table: Table, candidates: list[int]) -> dict[int, tuple[str, str]]:
    """Asset and field by column, for the headers of several rows that yfinance and Bloomberg write."""
    candidates = [k for k in candidates if words.key(table.columns[k]) not in words.DATE]
    rows = [table.columns, *table.above[:3]]
    fields = next((row for row in rows if _is_row_of_fields([row[k] for k in candidates])), None)
    if fields is None:
        if candidates and table.above and not any(table.columns[k] for k in candidates):
            return {k: (table.above[0][k], "price") for k in candidates if table.above[0][k]}
        return {}
    names = next((row for row in table.above if words.key(row[0]) in _LABEL_ROWS and any(row[1:])), None)
    names = names or next((row for row in table.above if any(map(_BLOOMBERG_NAME.fullmatch, row))), None)
    present = [fields[k] for k in candidates if fields[k]]
    if names is None and (fields is not table.columns or len(set(present)) < len(present)):
        names = next((row for row in rows if row is not fields and any(row[k] for k in candidates)), None)
        names = names or next(iter(table.above), None)
    if names is None or names is fields:
        return {}
    fields = _carried_right(fields) if fields is not table.columns else fields
    names = _carried_right(["" if words.key(name) in _LABEL_ROWS else name for name in names])
    return {k: (names[k], fields[k]) for k in candidates if names[k] and fields[k]}


def _labelled_within(table: Table, candidates: list[int]) -> dict[int, tuple[str, str]]:
    """The same for names such as AAPL.Adjusted, Close_AAPL and ('Close', 'AAPL')."""
    for pattern, asset, field in ((rf"(.+?)[ ._]{_FIELD[4:]}", 1, 2), (rf"{_FIELD[4:]}[ _](.+)", 2, 1)):
        names = {k: re.sub(r"^\('(.*)', '(.*)'\)$", r"\1_\2", table.columns[k]) for k in candidates if table.columns[k]}
        matches = {k: re.fullmatch(pattern, name, re.IGNORECASE) for k, name in names.items()}
        if matches and all(matches.values()) and not any(words.key(name) in words.FIELDS for name in names.values()):
            return {k: (match[asset], match[field]) for k, match in matches.items() if match}
    return {}


def _one_field_each(
    table: Table, labelled: dict[int, tuple[str, str]], feed: FeedName, chosen: FileFormat
) -> list[Source]:
    by_asset: dict[str, dict[int, str]] = {}
    for k, (asset, field) in labelled.items():
        by_asset.setdefault(asset, {})[k] = field
    sources = []
    for asset, fields in by_asset.items():
        column = _field(fields, feed, chosen, is_long=True)
        if column is None:
            raise UnreadableFile(f"it is not clear which column of {asset} to take; set `column`")
        sources.append(Source(column, _date_column_of(table, column), (len(by_asset) == 1 and chosen.asset) or asset))
    taken = sorted({repr(labelled[source.value_column][1]) for source in sources})
    table.grid.notes.append(f"{counted(len(sources), 'asset')} named in the header; values from {listed(taken)}")
    return sources


def _without_header(table: Table, candidates: list[int], chosen: FileFormat) -> list[Source]:
    used = [k for k in candidates if any(row[k] for row in table.sample)]
    text = [k for k in used if _holds_text(table, k)]
    numeric = [k for k in used if k not in text]
    if len(numeric) != 1 or len(text) > 1:
        raise UnreadableFile("it has no header; add a first line that names the columns")
    table.grid.notes.append("no header; " + ("long" if text else f"one asset, {chosen.asset or table.stem}"))
    return [Source(numeric[0], table.date_column, text[0] if text else chosen.asset or table.stem)]


def _is_row_of_fields(cells: list[str]) -> bool:
    keys = [words.key(cell) for cell in cells if cell]
    is_field = [key in words.FIELDS or key.startswith("px") for key in keys]
    return any(key in (*words.ADJUSTED, *words.CLOSE, *words.RETURN) for key in keys) and sum(is_field) >= len(keys) / 2


def _carried_right(row: list[str]) -> list[str]:
    carried = row[:1]
    for cell in row[1:]:
        carried.append(cell or carried[-1])
    return carried


def _date_column_of(table: Table, column: int) -> int:
    """Some exports give every asset its own dates."""
    word = words.key(table.columns[table.date_column])
    own = (
        k for k in range(column - 1, max(table.date_column, column - 12), -1) if _is_date_header(table.columns[k], word)
    )
    return next(own, table.date_column)


def _is_date_header(name: str, word: str) -> bool:
    return bool(word) and words.key(name).rstrip("0123456789") == word


def _holds_text(table: Table, column: int) -> bool:
    cells = [row[column] for row in table.sample[:60] if not is_missing(row[column]) and row[column][0] != "#"]
    is_date = _is_date_header(table.columns[column], words.key(table.columns[table.date_column]))
    return is_date or sum(map(looks_like_number, cells)) < len(cells) / 2


def _numbers_the_rows(table: Table, column: int) -> bool:
    if column > table.date_column and table.columns[column] == "" and any(table.columns):
        return False
    if (column > 1 and column < len(table.columns) - 1) or words.key(table.columns[column]) not in _ROW_NUMBERS:
        return False
    cells = [row[column] for row in table.sample]
    if not cells or not all(cell.isdigit() for cell in cells):
        return False
    is_a_count = len(cells) > 2 and abs(int(cells[-1]) - int(cells[0])) == len(cells) - 1
    return is_a_count and (column < table.date_column or len(table.columns) > 2)
