"""What a column holds, judged by its first cells. Headers alone mislead: LOW, DAY and ID are tickers too."""

import re
from statistics import median

from flows.reading.cells import vocabulary as words
from flows.reading.cells.dates import looks_like_date
from flows.reading.cells.numbers import is_missing, looks_like_number
from flows.reading.grids.table import Table

_ROW_NUMBERS = ("", "unnamed0", "index", "x1", "x", "row", "no", "nr", "id", "1")
_WIDEST_BAR = 0.15


def holds_text(table: Table, column: int) -> bool:
    cells = _filled(table, column, 60)
    return sum(map(looks_like_number, cells)) < len(cells) / 2


def holds_dates(table: Table, column: int) -> bool:
    """Numbers count as dates only under the table's own word for the date, or under no header."""
    name, word = words.key(table.columns[column]), words.key(table.columns[table.date_column])
    if word and re.fullmatch(rf"{word}\d*", name):
        return True
    cells = _filled(table, column, 20)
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
    return len(cells) > 2 and _counts(cells) and (column < table.date_column or len(table.columns) > 2)


def are_bars(table: Table, opening: int, high: int, low: int) -> bool:
    """Whether these three columns behave like one asset's open, high and low."""
    cells = ([row[column] for column in (opening, high, low)] for row in table.sample)
    bars = [[_roughly(cell) for cell in row] for row in cells if all(map(looks_like_number, row))]
    bars = [bar for bar in bars if min(bar) > 0]
    if not bars:
        return False
    n_ordered = sum(lowest <= first <= highest for first, highest, lowest in bars)
    width = median((highest - lowest) / first for first, highest, lowest in bars)
    return n_ordered >= 0.9 * len(bars) and width < _WIDEST_BAR


def _counts(cells: list[str]) -> bool:
    return abs(int(cells[-1]) - int(cells[0])) == len(cells) - 1


def _filled(table: Table, column: int, n_rows: int) -> list[str]:
    cells = (row[column] for row in table.sample[:n_rows])
    return [cell for cell in cells if not is_missing(cell) and not cell.startswith("#")]


def _roughly(cell: str) -> float:
    """With the last point or comma for the decimal mark, which will do for comparing neighbours."""
    whole, _, fraction = re.sub(r"[^\d.]", "", cell.replace(",", ".")).rpartition(".")
    return float(f"{whole.replace('.', '')}.{fraction}" if whole else fraction or "0")
