"""Headers that name both an asset and a field, as yfinance, Bloomberg and quantmod write them."""

import re

from flows.reading.cells import vocabulary as words
from flows.reading.grids.table import Table
from flows.workspace.errors import UnreadableFile

Labels = dict[int, tuple[str, str]]
"""Asset and field, by column."""

_LABEL_ROWS = ("ticker", "tickers", "symbol", "symbols", "security")
_BLOOMBERG_NAME = re.compile(r".+ (Equity|Index|Comdty|Curncy|Govt|Corp)", re.IGNORECASE)
_FIELD = r"adj[ _.]?close|adjusted|close|open|high|low|volume|dividends|stock[ _.]splits|capital[ _.]gains|px_[a-z]+"
_COMPOUND_NAMES = (
    r"\('(?P<field>.+)', '(?P<asset>.+)'\)",
    r"\('(?P<asset>.+)', '(?P<field>.+)'\)",
    rf"(?P<asset>.+?)[ ._](?P<field>{_FIELD})",
    rf"(?P<field>{_FIELD})[ _.](?P<asset>.+)",
)


def labelled_from_above(table: Table, candidates: list[int]) -> Labels:
    """From a header of several rows."""
    rows = [table.columns, *table.above[:3]]
    fields = next((row for row in rows if _is_row_of_fields([row[k] for k in candidates])), None)
    if fields is None:
        if candidates and table.above and not any(table.columns[k] for k in candidates):
            return {k: (table.above[0][k], "value") for k in candidates if table.above[0][k]}
        return {}
    names = next((row for row in table.above if words.key(row[0]) in _LABEL_ROWS and any(row[1:])), None)
    names = names or next((row for row in table.above if any(map(_BLOOMBERG_NAME.fullmatch, row))), None)
    present = [fields[k] for k in candidates if fields[k]]
    if names is None and (fields is not table.columns or len(set(present)) < len(present)):
        names = next((row for row in rows if row is not fields and any(row[k] for k in candidates)), None)
        names = names or next(iter(table.above), None)
    if names is None and table.above and len(candidates) > 1 and len({table.above[0][k] for k in candidates}) == 1:
        names = table.above[0] if table.above[0][candidates[0]] else None
    if names is None or names is fields:
        return {}
    # A merged cell has its text in its first column.
    fields = _carried_right(fields) if fields is not table.columns else fields
    names = _carried_right(["" if words.key(name) in _LABEL_ROWS else name for name in names])
    if any(words.key(fields[k]) in words.VALUES and not names[k] for k in candidates):
        raise UnreadableFile("a column of values has no asset's name above it or to its left; add the name")
    return {k: (names[k], fields[k]) for k in candidates if names[k] and fields[k]}


def labelled_within(table: Table, candidates: list[int]) -> Labels:
    """From names such as AAPL.Adjusted, Close_AAPL and ('Close', 'AAPL')."""
    names = {k: table.columns[k] for k in candidates if table.columns[k]}
    if any(words.key(name) in words.VALUES for name in names.values()):
        return {}
    for pattern in _COMPOUND_NAMES:
        matches = {k: re.fullmatch(pattern, name, re.IGNORECASE) for k, name in names.items()}
        labels = {k: (match["asset"], match["field"]) for k, match in matches.items() if match}
        has_several_fields = len({asset for asset, _ in labels.values()}) < len(labels)
        has_values = any(words.key(field) in words.VALUES for _, field in labels.values())
        if has_values and (len(labels) == len(names) or has_several_fields):
            return labels
    return {}


def _is_row_of_fields(cells: list[str]) -> bool:
    keys = [words.key(cell) for cell in cells if cell]
    n_fields = sum(key in words.FIELDS or key.startswith("px") for key in keys)
    return any(key in words.VALUES for key in keys) and n_fields >= len(keys) / 2


def _carried_right(row: list[str]) -> list[str]:
    carried = row[:1]
    for cell in row[1:]:
        carried.append(cell or carried[-1])
    return carried
