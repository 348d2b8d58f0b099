"""Finding the dated tables in a JSON value by their shape, wherever a vendor has wrapped them."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from flows.reading.cells import vocabulary as words
from flows.reading.cells.dates import is_plainly_a_date, is_spelt_date, looks_like_date
from flows.workspace.errors import UnreadableFile

_NAMES = ("symbol", "ticker", "asset", "instrument", "ric", "datasetcode", "seriesid", "isin", "pair")
_DEEPEST = 8
_GLANCE = 20


@dataclass(frozen=True)
class Found:
    columns: list[str]
    """Empty if the rows have no header."""
    rows: list[list[Any]]
    asset: str | None = None


def tables_within(node: Any, depth: int = 0) -> list[Found]:
    """Numbers are expected as text."""
    if depth > _DEEPEST or not node or not isinstance(node, list | dict):
        return []
    if isinstance(node, list):
        return _in_list(node, depth)
    found = _keyed_by_date(node) or _of_columns(node) or _with_header(node) or _keyed_by_name(node)
    tables = [found] if found else _in_members(node, depth)
    facts = flattened(node)
    return [_with_facts(table, facts) for table in tables]


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Its single values, and those of the objects in it. A numbering, as in `4. close`, is dropped."""
    values: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict) and len(value) < 100:
            inner = {key: own for key, own in value.items() if _is_single(own)}
            values |= {f"{name} {key}" if key in record or key in values else key: own for key, own in inner.items()}
        elif _is_single(value):
            values[name] = value
    return {re.sub(r"^\d+[a-z]?\. ", "", name) if name[:1].isdigit() else name: own for name, own in values.items()}


def _is_single(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _are_dates(cells: list[Any], name: str = "") -> bool:
    def is_date(cell: Any) -> bool:
        if not isinstance(cell, str) or not looks_like_date(cell):
            return False
        return is_spelt_date(cell) or is_plainly_a_date(cell) or words.key(name) in words.DATE

    return 2 * sum(map(is_date, cells[:_GLANCE])) > len(cells[:_GLANCE])


def _dated(columns: list[str], rows: list[list[Any]]) -> Found | None:
    width, first = min(map(len, rows[:_GLANCE]), default=0), rows[:_GLANCE]
    has_dates = any(_are_dates([row[k] for row in first], columns[k] if columns[k:] else "") for k in range(width))
    has_numbers = any(sum(bool(re.search(r"\d", str(cell))) for cell in row) > 1 for row in rows)
    return Found(columns, rows) if has_dates and has_numbers else None


def _of_records(records: list[dict[str, Any]]) -> Found | None:
    flat = [flattened(record) for record in records]
    columns = list(dict.fromkeys(name for record in flat for name in record))
    if len(columns) * len(flat) > max(10**7, 10 * sum(map(len, flat))):
        raise UnreadableFile("its records have too few of their keys in common to make a table")
    return _dated(columns, [[record.get(name) for name in columns] for record in flat])


def _in_list(items: list[Any], depth: int) -> list[Found]:
    if all(isinstance(item, dict) for item in items):
        if any(not _is_single(value) for item in items[:_GLANCE] for value in item.values()):
            inner = [table for item in items for table in tables_within(item, depth + 1)]
            # A list inside a record, such as its dividends, is no rival to the record's own price.
            if inner and words.find(list(items[0]), words.PRICE) is None:
                return inner
        found = _of_records(items)
    elif all(isinstance(item, list) and all(map(_is_single, item)) for item in items):
        found = _dated([], items)
    else:
        return [table for item in items for table in tables_within(item, depth + 1)]
    return [found] if found else []


def _keyed_by_date(node: dict[str, Any]) -> Found | None:
    keys = list(node)
    if not _are_dates(keys, "date" if all(len(key) > 8 for key in keys[:_GLANCE]) else ""):
        return None
    values = (value if isinstance(value, dict) else {"value": value} for value in node.values())
    return _of_records([{"date": day} | value for day, value in zip(keys, values, strict=True)])


def _keyed_by_name(node: dict[str, Any]) -> Found | None:
    """A record for each asset, or for each row number."""
    records = list(node.values())
    if len(records) < 2 or not all(isinstance(own, dict) and all(map(_is_single, own.values())) for own in records):
        return None
    if records[0].keys() != records[1].keys():
        return None
    are_numbered = all(key.isdigit() for key in node) and min(map(len, node)) == 1
    return _of_records(records if are_numbered else [own | {"asset": name} for name, own in node.items()])


def _of_columns(node: dict[str, Any]) -> Found | None:
    """A list for each column, or an object that holds each column's values under their dates or row numbers."""
    if all(isinstance(own, dict) and all(map(_is_single, own.values())) for own in node.values()):
        index = list(dict.fromkeys(key for own in node.values() for key in own))
        if all(key.isdigit() or looks_like_date(key) for key in index[:_GLANCE]):
            rows = [[key, *(own.get(key) for own in node.values())] for key in index]
            is_dated = _keyed_by_date(dict.fromkeys(index[:_GLANCE], "1")) is not None
            return Found(["date", *node], rows) if is_dated else _dated(list(node), [row[1:] for row in rows])
    lists = (own for name, own in node.items() if isinstance(own, list) and _are_dates(own, name))
    if not (dates := next(lists, None)) or _rows_in(node):
        return None
    columns = _lists_in(node, len(dates), 0)
    if "data" in dict(columns) and "index" in dict(columns):
        # A pandas series.
        columns = [("date", node["index"]), (node.get("name") or "value", node["data"])]
    rows = [list(row) for row in zip(*(own for _, own in columns), strict=True)]
    return _dated([name for name, _ in columns], rows)


def _lists_in(node: dict[str, Any], length: int, depth: int) -> list[tuple[str, list[Any]]]:
    found = []
    for name, own in node.items():
        inner = own[0] if isinstance(own, list) and len(own) == 1 else own
        if isinstance(inner, dict) and depth < _DEEPEST:
            found += _lists_in(inner, length, depth + 1)
        elif isinstance(own, list) and len(own) == length and all(map(_is_single, own)):
            found.append((name, own))
    return found


def _rows_in(node: dict[str, Any]) -> list[list[Any]]:
    lists = [own for name, own in node.items() if isinstance(own, list) and name != "columns"]
    return next((own for own in lists if own and all(isinstance(row, list) for row in own)), [])


def _with_header(node: dict[str, Any]) -> Found | None:
    """Rows as lists, beside a list of the columns' names, and perhaps one of the rows' dates."""
    rows = _rows_in(node)
    lists = {name: own for name, own in node.items() if isinstance(own, list) and own is not rows}
    index = lists.pop("index", None)
    header = next((own for own in lists.values() if rows and len(own) == len(rows[0])), None)
    if header is None or (isinstance(header[0], list) and "columns" not in lists):
        return None
    columns = [_name_of(own) for own in header]
    if index and len(index) == len(rows) and (isinstance(index[0], list) or _are_dates(index)):
        keys = [key if isinstance(key, list) else [key] for key in index]
        names = ["date" if _are_dates([key]) else "name" for key in keys[0]]
        return _dated([*names, *columns], [[*key, *row] for key, row in zip(keys, rows, strict=True)])
    return _dated(columns, rows)


def _name_of(column: Any) -> str:
    if isinstance(column, dict):
        return str(column.get("name", ""))
    return str(tuple(column)) if isinstance(column, list) else str(column)


def _in_members(node: dict[str, Any], depth: int) -> list[Found]:
    """A member's key is an asset's name if it is written like a ticker, or if its neighbours are tables like it."""
    members = {name: tables for name, own in node.items() if (tables := tables_within(own, depth + 1))}
    if len(members) > 1:
        names = [re.sub(r"s$", "", name) for name in members]
        is_plain = [name.upper() != name for name in members]
        prices = words.find(names, (*words.PRICE, *words.RETURN, "bar", "candle", "historical", "data", "result"))
        if prices is not None and is_plain[prices]:
            return list(members.values())[prices]
        are_unnamed = not all(table.asset for tables in members.values() for table in tables)
        if are_unnamed and any(is_plain) and len({frozenset(own[0].columns) for own in members.values()}) > 1:
            raise UnreadableFile(f"it holds tables of several kinds ({', '.join(list(members)[:5])}); keep one")
    return [
        replace(table, asset=name) if not table.asset and (len(members) > 1 or name.upper() == name) else table
        for name, tables in members.items()
        for table in tables
    ]


def _with_facts(table: Found, facts: dict[str, Any]) -> Found:
    """What stands beside a table may name its asset, and the time zone in which its days begin."""
    facts = {name: value for name, value in facts.items() if isinstance(value, str) and value}
    if not table.asset and (found := words.find(list(facts), _NAMES)) is not None:
        table = replace(table, asset=list(facts.values())[found])
    zone = next((value for name, value in facts.items() if "timezone" in words.key(name) and "/" in value), None)
    column = words.find(table.columns, words.DATE)
    if zone and column is not None:
        with suppress(ZoneInfoNotFoundError, ValueError):
            for row in table.rows:
                if re.fullmatch(r"\d{9,10}", str(row[column])):
                    row[column] = datetime.fromtimestamp(int(row[column]), ZoneInfo(zone)).isoformat()
    return table
