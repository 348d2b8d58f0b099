"""The bars that belong to the closes in use."""

import numpy as np

from covmodels.engine.history.bars import OwnBars
from covmodels.engine.history.known import History
from flows.cleaning.daily.observations import Observations
from flows.store.database import Database
from flows.store.raw import bars_by_series


def matched_bars(db: Database, history: History, sources: dict[str, Observations]) -> dict[str, OwnBars]:
    """A bar counts only if it came with the close, in the same file, and the user has not overruled that close."""
    names: dict[str, list[str]] = {}
    for name in sources:
        names.setdefault(history.last_name(name), []).append(name)
    found: dict[str, OwnBars] = {}
    for delivered_as, (file_ids, dates, prices) in bars_by_series(db):
        for name in names.get(history.last_name(delivered_as), ()):
            closes = sources[name][~history.tracks[name].is_trusted]
            keys, wanted = _keys(file_ids, dates), _keys(closes.file_ids, closes.dates)
            rows = np.searchsorted(keys, wanted, side="right") - 1
            rows = rows[keys[rows] == wanted]
            own = OwnBars.of(dates[rows], prices[rows])
            found[name] = _joined(found[name], own) if name in found else own
    return found


def _keys(file_ids: np.ndarray, dates: np.ndarray) -> np.ndarray:
    return file_ids.astype(np.int64) * 2**32 + dates.astype(np.int64)


def _joined(one: OwnBars, other: OwnBars) -> OwnBars:
    dates, rows = np.unique(np.append(one.dates, other.dates), return_index=True)
    return OwnBars(dates, np.vstack([one.shapes, other.shapes])[rows])
