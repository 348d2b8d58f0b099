"""`corrections.csv`: the user's last word on single observations, and on assets' names."""

import codecs
import csv
import io
import math
import re
import tempfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from covmodels.arrays import Array, Days, Mask
from flows.cleaning.daily.observations import Doubt, Observations
from flows.reading.cells import vocabulary as words
from flows.reading.cells.numbers import as_decimal
from flows.reading.grids.table import tables_in
from flows.reading.rows.common import Cells, names_in
from flows.workspace.errors import UnreadableFile, UsageError
from flows.workspace.settings import FileFormat

OF_NAMES = ("rename", "retire")
_ACTIONS = ("set", "keep", "drop", "split", *OF_NAMES)
_COLUMNS = ("date", "asset", "action", "value")


@dataclass(frozen=True)
class Correction:
    line: int
    date: date
    asset: str
    action: str
    value: float
    new_name: str | None = None


def line_for(day: date, asset: str, action: str, value: str = "") -> str:
    """To paste into the file."""
    csv.writer(text := io.StringIO(), lineterminator="").writerow([day, asset, action, value])
    return f"`{text.getvalue()}`"


def read_corrections(path: Path) -> list[Correction]:
    """A mistake here stops the run: a correction that is silently ignored leaves a wrong number in place."""
    if not path.exists() or _is_blank(path):
        return []
    try:
        with tempfile.TemporaryDirectory(prefix="covcast-") as scratch:
            return _read(path, Path(scratch))
    except UnreadableFile as error:
        # No setting applies to this file.
        cause = re.sub(r"; (mend them, or )?set .*", "; write dates as 2024-01-31 and numbers as 1234.5", str(error))
        cause = cause.replace("it has a header and no rows", "it needs a header, and rows below that")
        raise UsageError(f"{path.name}: {cause}. Its columns are date, asset, action and value.") from None


def _is_blank(path: Path) -> bool:
    """Empty, or only a header. Dropping the zero bytes makes that plain in any encoding."""
    lines = [line for line in path.read_bytes().replace(b"\0", b"").splitlines() if re.search(rb"\w", line)]
    return len(lines) < 2 and all(b"action" in line.lower() for line in lines)


def _lacks_header(path: Path) -> bool:
    """As a file does that was begun by pasting a line from an alert."""
    return bool(re.match(rb"\W*\d{4}-\d\d-\d\d,", path.read_bytes()))


def _with_header(path: Path, scratch: Path) -> Path:
    if not _lacks_header(path):
        return path
    whole = scratch / f"headed-{path.name}"
    whole.write_bytes(f"{','.join(_COLUMNS)}\n".encode() + path.read_bytes().removeprefix(codecs.BOM_UTF8))
    return whole


def _read(path: Path, scratch: Path) -> list[Correction]:
    table, corrections = next(tables_in(_with_header(path, scratch), FileFormat(), scratch)), []
    added = int(_lacks_header(path))
    asset, action, value = (words.find(table.columns, (name,)) for name in ("asset", "action", "value"))
    if asset is None or action is None:
        raise UnreadableFile("a column is missing")
    cells = Cells(table, FileFormat())
    for frame in table.batches():
        frame = frame.with_columns(when=cells.dates.read(frame[str(table.date_column)]), reason=None)
        is_rename = pl.col(str(action)).cast(pl.String).str.to_lowercase().eq_missing("rename")
        frame = frame.with_columns(
            pl.col("line") - added, new_name=pl.when(is_rename).then(None if value is None else names_in(value))
        )
        if value is not None:
            frame = frame.with_columns(pl.when(~is_rename).then(pl.col(str(value))).alias(str(value)))
        frame = cells.with_numbers(frame, {"value": value})
        if value is not None:
            is_percent = pl.col(str(value)).cast(pl.String).str.ends_with("%")
            frame = frame.with_columns(as_decimal(pl.col("value"), is_percent))
        columns = frame.select("line", "when", names_in(asset), str(action), "value", "new_name", "overflows")
        for line, day, name, verb, number, new_name, overflows in columns.rows():
            verb = (verb or "").lower()
            if overflows:
                raise UnreadableFile(f"line {line} has more cells than the header; is a comma its decimal mark?")
            if day is None or name is None or verb not in _ACTIONS:
                raise UnreadableFile(f"line {line} needs a date, an asset and one of {', '.join(_ACTIONS)}")
            has_value = number is not None and math.isfinite(number)
            if (verb == "set" and not has_value) or (verb == "split" and not (has_value and number > 0)):
                raise UnreadableFile(f"line {line} needs a value for `{verb}`")
            if verb == "rename" and new_name in (None, name):
                raise UnreadableFile(f"line {line} needs the new name as its value")
            corrections.append(Correction(line, day, name, verb, number, new_name))
    return corrections


def corrected(
    rows: Observations, shifts: Array, corrections: list[Correction], first_unfinished: date, *, are_prices: bool
) -> tuple[Observations, Array, Mask, list[Doubt]]:
    """The rows, the shifts of their log levels, and which rows the user vouches for."""
    doubts, vouched = [], []
    # Values are set before any is dropped, so that a new one always has a neighbour to take its basis from.
    for fix in sorted(corrections, key=lambda fix: _ACTIONS.index(fix.action)):
        day, source = np.datetime64(fix.date), f"corrections.csv, line {fix.line}"
        is_that_day = rows.dates == day
        if not _applies(fix, rows.dates, first_unfinished, are_prices=are_prices):
            doubts.append(Doubt(None, fix.line, fix.asset, fix.date, f"{source} matches no observation"))
        elif fix.action == "set":
            if fix.value <= (0 if are_prices else -1):
                raise UsageError(f"{source}: {fix.value:g} is not a possible {'price' if are_prices else 'return'}.")
            doubts += rows.doubts(fix.asset, is_that_day, f"replaced by {source}")
            if not is_that_day.any():
                rows, shifts = _with_date(rows, shifts, day)
            value = fix.value if are_prices else math.log1p(fix.value)
            rows = replace(rows, values=np.where(rows.dates == day, value, rows.values))
            vouched.append(day)
        elif fix.action == "split":
            shifts = np.where(rows.dates >= day, shifts + math.log(fix.value), shifts)
            doubts += rows.doubts(fix.asset, np.flatnonzero(rows.dates >= day)[:1], f"split undone by {source}")
        elif fix.action == "drop":
            doubts += rows.doubts(fix.asset, is_that_day, f"dropped by {source}")
            rows, shifts = rows[~is_that_day], shifts[~is_that_day]
        else:
            vouched.append(day)
    return rows, shifts, np.isin(rows.dates, np.array(vouched, dtype="datetime64[D]")), doubts


def _applies(fix: Correction, dates: Days, first_unfinished: date, *, are_prices: bool) -> bool:
    day = np.datetime64(fix.date)
    if fix.action == "set":
        return fix.date < first_unfinished
    if fix.action == "split" and are_prices:
        return bool((dates < day).any() and (dates >= day).any())
    if fix.action == "split":
        return bool((dates <= day).any() and (dates >= day).any())
    return day in dates


def _with_date(rows: Observations, shifts: Array, day: np.datetime64) -> tuple[Observations, Array]:
    """With one more row, a copy of the one before it."""
    at = int(np.searchsorted(rows.dates, day))
    order = np.insert(np.arange(len(rows)), at, max(at - 1, 0))
    return replace(rows[order], dates=np.insert(rows.dates, at, day)), shifts[order]
