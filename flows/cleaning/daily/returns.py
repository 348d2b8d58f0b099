"""The view `returns`. A night writes the last few rows of each series, and the whole of one whose past has changed."""

import hashlib
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covmodels.arrays import Days
from covmodels.engine.history.known import History
from covmodels.engine.history.track import Moves
from flows.store.clean import add_returns, drop_returns, mark_returns, settled_returns
from flows.store.database import Database
from flows.store.names import ids_of

_UNSETTLED = 10
"""Periods in which a late rate or a repair is likely to change a return."""
_ROWS_AT_ONCE = 400_000


def record_returns(db: Database, history: History, last: date) -> None:
    # The rows of a renamed asset stand once, under the name that it has now.
    renamed = {
        name for name, own in history.listings.items() if own.first > last or (own.successor and own.end <= last)
    }
    ids, periods = ids_of(db, history.tracks), history.timeline.periods
    moves = {ids[name]: own for name, own in history.moves(last).items() if len(own.ends) > 1 and name not in renamed}
    was_settled, old_marks = settled_returns(db)
    settled = history.timeline.day(max(history.timeline.index(last) - _UNSETTLED, 0))
    n_at_once, numbers = max(1, _ROWS_AT_ONCE // len(periods)), list(moves)
    marks, tails = {}, {}
    for number, own in moves.items():
        rows = _by_period(number, own, periods)
        before, now = np.searchsorted(rows["date"], np.array([was_settled, settled], "datetime64[D]"), "right")
        marks[number] = _mark(rows, now)
        if old_marks.get(number) == (marks[number] if before == now else _mark(rows, before)):
            tails[number] = {column: values[before:].copy() for column, values in rows.items()}
    drop_returns(db, list(tails), was_settled)
    for first in range(0, len(numbers), n_at_once):
        parts = [tails.get(own) or _by_period(own, moves[own], periods) for own in numbers[first : first + n_at_once]]
        add_returns(db, {column: np.concatenate([part[column] for part in parts]) for column in parts[0]})
    mark_returns(db, marks, settled, last)


def _mark(rows: dict[str, NDArray[Any]], count: int) -> int:
    digest = hashlib.sha1(usedforsecurity=False)
    for column in ("date", "log_return", "excess_return", "span"):
        digest.update(rows[column][:count].tobytes())
    return int.from_bytes(digest.digest()[:8], signed=True)


def _by_period(series_id: int, moves: Moves, periods: Days) -> dict[str, NDArray[Any]]:
    """A move across a gap is spread evenly over its periods."""
    spans = np.diff(moves.ends)
    by_move = {
        "series_id": np.full(len(spans), series_id),
        "log_return": moves.total / spans,
        "excess_return": moves.excess / spans,
        "span": spans,
    }
    rows = {column: np.repeat(values, spans) for column, values in by_move.items()}
    rows["date"] = periods[moves.ends[0] + 1 : moves.ends[-1] + 1]
    is_known = ~np.isnan(rows["excess_return"])
    return {column: values[is_known] for column, values in rows.items()}
