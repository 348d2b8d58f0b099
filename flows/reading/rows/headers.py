"""Headers of several rows, and those that name both an asset and a field, as yfinance and quantmod write them."""

import re
from dataclasses import replace

from flows.reading.cells import vocabulary as words
from flows.reading.cells.currencies import is_currency
from flows.reading.cells.dates import looks_like_date
from flows.reading.cells.field_names import PRICE_ROLES, may_be_ticker, role_of
from flows.reading.cells.numbers import looks_like_number
from flows.reading.grids.table import Table
from flows.workspace.errors import UnreadableFile

Labels = dict[int, tuple[str, str]]
"""Asset and field, by column."""

_LABEL_ROWS = ("ticker", "tickers", "symbol", "symbols", "security")
_NAMING_ROWS = (*_LABEL_ROWS, "asset", "instrument", "ric", "name", "names")
_DESCRIBING_ROWS = ("currency", "curr", "ccy", "unit", "units", "exchange", "country", "sector", "frequency", "source")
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
    above = [row for row in table.above if not _describes(row, candidates)]
    table = replace(table, above=above) if len(above) < len(table.above) else table
    rows = [table.columns, *table.above[:3]]
    fields = next((row for row in rows if _is_row_of_fields([row[k] for k in candidates])), None)
    if fields is None:
        if candidates and table.above and not any(table.columns[k] for k in candidates):
            row = row_of_names(replace(table, columns=above[0], above=above[1:]), candidates)
            return {k: (row[k], "value") for k in candidates if row[k]}
        return {}
    names = next((row for row in table.above if words.key(row[0]) in _LABEL_ROWS and any(row[1:])), None)
    names = names or next((row for row in table.above if any(map(_BLOOMBERG_NAME.fullmatch, row))), None)
    present = [fields[k] for k in candidates if fields[k]]
    if names is None and (fields is not table.columns or len(set(present)) < len(present)):
        names = next((row for row in rows if row is not fields and _may_name(row, candidates)), None)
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
        # `Price Close` is a field, and no asset called Price.
        roles = [None if names[k].startswith("(") else role_of(names[k]) for k in labels]
        are_fields = all(roles) and any(role in PRICE_ROLES for role in roles)
        if has_values and not are_fields and (len(labels) == len(names) or has_several_fields):
            return labels
    return {}


def row_of_names(table: Table, columns: list[int], *, are_currencies_names: bool = False) -> list[str]:
    """Of the rows of a wide table's header, the one that names the assets rather than their codes or currencies."""

    def names_each(row: list[str]) -> bool:
        cells = [row[k] for k in columns]
        is_value = (looks_like_date(cell) or looks_like_number(cell) for cell in cells if not cell.isdigit())
        is_description = _describes(row, columns, by_its_cells=not are_currencies_names)
        return all(cells) and len(set(cells)) == len(cells) and not any(is_value) and not is_description

    def label(row: list[str]) -> str:
        return words.key(row[table.date_column])

    own, rows = table.columns, list(filter(names_each, table.above))
    if not rows or (names_each(own) and label(own) in ("", *words.DATE)):
        if not rows and table.above and len(columns) > 1 and _describes(own, columns, by_its_cells=False):
            raise UnreadableFile("no row of its header gives each column a name of its own")
        return own
    rows = [*rows[::-1], *filter(names_each, [own])]
    named = (row for word in _NAMING_ROWS for row in rows if label(row) == word)
    # Above a single column, any line of a preamble would pass for a row of names.
    return next(named, rows[0] if len(columns) > 1 or not names_each(own) else own)


def _describes(row: list[str], columns: list[int], *, by_its_cells: bool = True) -> bool:
    """A row of currencies, units or the like. A lone Y or E is a ticker."""
    cells = [row[k] for k in columns if row[k]]
    are_currencies = all(map(is_currency, cells)) and not all(len(cell) < 3 and may_be_ticker(cell) for cell in cells)
    if not by_its_cells:
        return words.key(row[0]) in _DESCRIBING_ROWS and (len(set(cells)) < len(cells) or not are_currencies)
    return words.key(row[0]) not in _LABEL_ROWS and (words.key(row[0]) in _DESCRIBING_ROWS or are_currencies)


def _may_name(row: list[str], columns: list[int]) -> bool:
    return any(row[k] for k in columns) and not _describes(row, columns)


def _is_row_of_fields(cells: list[str]) -> bool:
    keys = [words.key(cell) for cell in cells if cell]
    roles = [role_of(cell) for cell in cells if cell and not may_be_ticker(cell)]
    n_fields = max(sum(key in words.FIELDS or key.startswith("px") for key in keys), sum(map(bool, roles)))
    has_values = any(key in words.VALUES for key in keys) or any(role in PRICE_ROLES for role in roles)
    return has_values and n_fields >= len(keys) / 2


def _carried_right(row: list[str]) -> list[str]:
    carried = row[:1]
    for cell in row[1:]:
        carried.append(cell or carried[-1])
    return carried
