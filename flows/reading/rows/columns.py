"""What a column holds, judged by its first cells. Headers alone mislead: LOW, DAY and ID are tickers too."""

import re

from flows.reading.cells import vocabulary as words
from flows.reading.cells.dates import looks_like_date
from flows.reading.cells.field_names import role_of
from flows.reading.cells.numbers import is_missing, looks_like_number
from flows.reading.grids.table import Table

_ROW_NUMBERS = ("", "unnamed0", "index", "x1", "x", "row", "no", "nr", "id", "1")


def holds_text(table: Table, column: int) -> bool:
    cells = _filled(table, column, 60)
    return sum(map(looks_like_number, cells)) < len(cells) / 2


def holds_dates(table: Table, column: int) -> bool:
    """Numbers count as dates only under the table's own word for the date, or under no header."""
    name, word = words.key(table.columns[column]), words.key(table.columns[table.date_column])
    cells = _filled(table, column, 20)
    if word and re.fullmatch(rf"{word}\d*", name):
        # Beside a time called t, T may hold tickers.
        return len(word) > 1 or any(map(looks_like_date, cells))
    if not cells or not all(map(looks_like_date, cells)):
        return False
    if not any(map(looks_like_number, cells)):
        return len(set(cells)) > 0.9 * len(cells)
    is_whole = all(re.fullmatch(r"\d+(\.0)?", cell) for cell in cells)
    is_in_order = cells in (sorted(set(cells)), sorted(set(cells), reverse=True))
    return not name and any(table.columns[table.date_column + 1 :]) and is_whole and is_in_order


def holds_codes(table: Table, column: int) -> bool:
    """Text or whole numbers, as names of assets are and prices seldom are."""
    numbers = filter(looks_like_number, _filled(table, column, 60))
    return holds_text(table, column) or all(re.fullmatch(r"\d+(\.0)?", cell) for cell in numbers)


def holds_labels(table: Table, column: int) -> bool:
    """Codes that could tell one series from another: no field, date or time of day."""
    cells = _filled(table, column, 60)
    if not cells or any(re.match(r"\d\d?:\d\d", cell) for cell in cells):
        return False
    if holds_text(table, column):
        return not all(map(looks_like_date, cells))
    return holds_codes(table, column) and not role_of(table.columns[column])


def numbers_the_rows(table: Table, column: int) -> bool:
    if column > table.date_column and table.columns[column] == "" and any(table.columns):
        return False
    if 1 < column < len(table.columns) - 1 or words.key(table.columns[column]) not in _ROW_NUMBERS:
        return False
    cells = [row[column] for row in table.sample]
    if not cells or not all(cell.isdigit() for cell in cells):
        return False
    if column < table.date_column and not table.columns[column]:
        return any(table.columns) or _counts(cells)
    # On one date, numbers in sequence are the assets' own.
    if words.key(table.columns[column]) == "id" and len({row[table.date_column] for row in table.sample}) == 1:
        return False
    return len(cells) > 2 and _counts(cells) and (column < table.date_column or len(table.columns) > 2)


def _counts(cells: list[str]) -> bool:
    return abs(int(cells[-1]) - int(cells[0])) == len(cells) - 1 == len(set(cells)) - 1


def _filled(table: Table, column: int, n_rows: int) -> list[str]:
    cells = (row[column] for row in table.sample[:n_rows])
    return [cell for cell in cells if not is_missing(cell) and not cell.startswith("#")]
