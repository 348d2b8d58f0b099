"""`corrections.csv`: the user's last word on single observations."""

import math
import tempfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from covmodels.arrays import Array, Mask
from flows.errors import UnreadableFile, UsageError
from flows.feeds import vocabulary as words
from flows.feeds.rows import Cells, names_in
from flows.feeds.table import NoTable, tables_in
from flows.quality.observations import Doubt, Observations
from flows.settings import FileFormat

_ACTIONS = ("keep", "drop", "set", "split")


@dataclass(frozen=True)
class Correction:
    line: int
    date: date
    asset: str
    action: str
    value: float


def read_corrections(path: Path) -> list[Correction]:
    """A mistake here stops the run: a correction that is silently ignored leaves a wrong number in place."""
    if not path.exists() or path.stat().st_size < len("date,asset,action\n1"):
        return []
    try:
        with tempfile.TemporaryDirectory(prefix="covcast-") as scratch:
            return _read(path, Path(scratch))
    except UnreadableFile as error:
        if isinstance(error, NoTable) and "no rows" in str(error):
            return []
        raise UsageError(f"{path.name}: {error}. Its columns are date, asset, action and value.") from None


def _read(path: Path, scratch: Path) -> list[Correction]:
    table, corrections = next(tables_in(path, FileFormat(), scratch)), []
    asset, action, value = (words.find(table.columns, (name,)) for name in ("asset", "action", "value"))
    if asset is None or action is None:
        raise UnreadableFile("a column is missing")
    cells = Cells(table, FileFormat())
    for frame in table.batches():
        frame = frame.with_columns(when=cells.dates.read(frame[str(table.date_column)]), reason=None)
        frame = cells.with_numbers(frame, {"value": value})
        for line, day, name, verb, number in frame.select("line", "when", names_in(asset), str(action), "value").rows():
            verb = (verb or "").lower()
            if day is None or name is None or verb not in _ACTIONS:
                raise UnreadableFile(f"line {line} needs a date, an asset and one of {', '.join(_ACTIONS)}")
            if verb in ("set", "split") and (
                number is None or not math.isfinite(number) or (verb == "split" and number <= 0)
            ):
                raise UnreadableFile(f"line {line} needs a value for `{verb}`")
            corrections.append(Correction(line, day, name, verb, number))
    return corrections


def corrected(
    rows: Observations, shifts: Array, corrections: list[Correction], *, are_prices: bool
) -> tuple[Observations, Array, Mask, list[Doubt]]:
    """The rows, the shifts of their log levels, and which rows the user vouches for."""
    doubts, vouched = [], []
    for fix in sorted(corrections, key=lambda fix: fix.action == "split"):
        day = np.datetime64(fix.date)
        at = int(np.searchsorted(rows.dates, day))
        is_there = at < len(rows) and rows.dates[at] == day
        source = f"corrections.csv, line {fix.line}"
        if fix.action == "split":
            shifts = shifts + math.log(fix.value) * (rows.dates >= day)
        if fix.action in ("drop", "set") and is_there:
            doubts += rows.doubts(fix.asset, [at], f"{'dropped' if fix.action == 'drop' else 'replaced'} by {source}")
        if fix.action == "drop" and is_there:
            rows, shifts = rows[rows.dates != day], np.delete(shifts, at)
        elif fix.action == "set":
            if fix.value <= (0 if are_prices else -1):
                raise UsageError(f"{source}: {fix.value:g} is not a possible {'price' if are_prices else 'return'}.")
            if not is_there:
                order = np.insert(np.arange(len(rows)), at, max(at - 1, 0))
                rows, shifts = rows[order], shifts[order]
                rows.dates[at] = day
            value = fix.value if are_prices else math.log1p(fix.value)
            rows = replace(rows, values=np.where(rows.dates == day, value, rows.values))
        elif fix.action != "split" and not is_there:
            doubts.append(Doubt(None, fix.line, fix.asset, fix.date, f"{source} matches no observation"))
        if fix.action in ("keep", "set"):
            vouched.append(day)
    return rows, shifts, np.isin(rows.dates, np.array(vouched, dtype="datetime64[D]")), doubts
