"""Two files that give different series under one name. A restatement moves with what it restates; these do not."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import PurePosixPath

import numpy as np

from covmodels.arrays import Array, Indices, Mask
from flows.cleaning.daily.observations import Doubt, Observations
from flows.store.alerts import Alert

_KIND = "second_series"

_FEWEST_DATES, _FEWEST_WHEN_NEAR, _RECENT = 3, 20, 60
_FAR = 0.15
_UNLIKE = 0.25
"""Of a usual move. Two stocks that correlate at 0.95 differ by more."""
_MOST_ROUNDING = 0.003


@dataclass(frozen=True)
class Rivalry:
    """Among one feed's files."""

    feed: str
    paths: Mapping[int, str]
    """By file id, in order of precedence."""
    doubts: list[Doubt]
    alerts: list[Alert]

    def first_series(self, name: str, rows: Observations) -> Observations:
        """Without the rows of any file that brings another series. `rows` are in order of date and then precedence."""
        while len(later := _overruling(rows)) and (pairs := self._of_a_rival(rows, later)) is not None:
            is_rival = self._with_its_sequels(rows, rows.file_ids[pairs[0]])
            new, old = (self.paths[int(rows.file_ids[row])] for row in (pairs[0], pairs[0] - 1))
            self.doubts.extend(rows.doubts(name, is_rival, f"it is another series than the {name} of {old}"))
            message = (
                f"{new} gives another series for {name} than {old} does, and is not used for it. "
                f"If they are two assets, {self._how_to_name(new)}. "
                f"If it is the right one, move {old} out of the workspace and type `covcast forget {shlex.quote(old)}`."
            )
            self.alerts.append(Alert("error", _KIND, name, message))
            rows = rows[~is_rival]
        self._doubt_recent_values(name, rows, later)
        return rows

    def _of_a_rival(self, rows: Observations, later: Indices) -> Indices | None:
        """The overlapping rows of the first such file. A file's own new version is never its rival."""
        later = later[np.argsort(rows.file_ids[later], kind="stable")]
        ids, starts, counts = np.unique(rows.file_ids[later], return_index=True, return_counts=True)
        overlaps = {int(k): later[a : a + n] for k, a, n in zip(ids, starts, counts, strict=True) if n >= _FEWEST_DATES}
        for file_id in (file_id for file_id in self.paths if file_id in overlaps) if overlaps else ():
            pairs = overlaps[file_id]
            if self._are_unlike(rows, pairs) and self._are_apart(rows, pairs):
                earlier = np.unique(rows.file_ids[pairs - 1]).tolist()
                if self.paths[file_id] not in map(self.paths.get, earlier):
                    return pairs
        return None

    def _levels(self, rows: Observations, pairs: Indices) -> tuple[Array, Array]:
        """The earlier and the later values, on a scale where moves are differences."""
        old, new = rows.values[pairs - 1], rows.values[pairs]
        if self.feed == "returns":
            return np.cumsum(old), np.cumsum(new)
        return (old, new) if self.feed == "rates" else (np.log(old), np.log(new))

    def _are_unlike(self, rows: Observations, pairs: Indices) -> bool:
        """Most of their moves differ, by more than rounding explains. Stale values have no moves to compare."""
        old, new = self._levels(rows, pairs)
        if not np.median(np.abs(np.diff(old))):
            return False
        rounding = 1e-4
        if self.feed in ("daily", "fx"):
            rounding = min(_rounding(rows.values[pairs]) + _rounding(rows.values[pairs - 1]), _MOST_ROUNDING)
        return bool(np.mean(np.abs(np.diff(new - old)) > max(_UNLIKE * _usual_move(old, new), rounding)) > 0.5)

    def _are_apart(self, rows: Observations, pairs: Indices) -> bool:
        """Unlike the mending of a jump, and unlike the same asset at another hour."""
        old, new = self._levels(rows, pairs)
        if self.feed not in ("daily", "fx"):
            return len(pairs) >= _FEWEST_WHEN_NEAR
        move, gaps = _usual_move(old, new), new - old
        before = np.log(rows.values[rows.dates < rows.dates[pairs[0]]][-1:])
        takes_back_a_jump = len(before) and abs(new[0] - before[0]) < abs(old[0] - before[0]) / 2 - move
        if takes_back_a_jump:
            return False
        distance = np.median(np.abs(gaps))
        do_they_wander = np.abs(gaps - np.median(gaps)).mean() > 1.2 * np.abs(np.diff(gaps)).mean()
        return bool(distance > _FAR or (len(pairs) >= _FEWEST_WHEN_NEAR and (do_they_wander or distance > 3 * move)))

    def _with_its_sequels(self, rows: Observations, file_id: int) -> Mask:
        """Later files that repeat its values carry the same series on."""
        is_rival, ids = rows.file_ids == file_id, list(self.paths)
        present = set(rows.file_ids.tolist())
        for other in (other for other in ids[ids.index(file_id) + 1 :] if other in present):
            is_own = rows.file_ids == other
            _, ours, theirs = np.intersect1d(rows.dates[is_own], rows.dates[is_rival], return_indices=True)
            if len(ours) and np.mean(rows.values[is_own][ours] == rows.values[is_rival][theirs]) > 0.5:
                is_rival |= is_own
        return is_rival

    def _doubt_recent_values(self, name: str, rows: Observations, later: Indices) -> None:
        """Where no single file proves it, as with a file a day from two exchanges, the later value stays in use."""
        if len(later) < _FEWEST_DATES or any(alert.kind == _KIND and alert.subject == name for alert in self.alerts):
            return
        pairs = later[rows.dates[later] >= np.unique(rows.dates)[-_RECENT:][0]]
        pairs = pairs[np.unique(rows.dates[pairs], return_index=True)[1]]
        if len(pairs) < _FEWEST_DATES or not self._are_unlike(rows, pairs):
            return
        old, new = self._levels(rows, pairs)
        is_far = self.feed in ("daily", "fx") and np.median(np.abs(new - old)) > _FAR
        if len(pairs) < _FEWEST_WHEN_NEAR and not (is_far and self._are_apart(rows, pairs)):
            return
        last: date = rows.dates[pairs[-1]].item()
        used, unused = (self.paths[int(rows.file_ids[row])] for row in (pairs[-1], pairs[-1] - 1))
        message = (
            f"{name} has two values that do not move together on {len(pairs)} recent dates. On {last}, that of {used} "
            f"replaces that of {'its earlier version' if unused == used else unused}. "
            f"If they are two assets, {self._how_to_name(used)}."
        )
        self.alerts.append(Alert("warning", _KIND, name, message))

    def _how_to_name(self, path: str) -> str:
        section = f'[feeds.{self.feed}.files."{PurePosixPath(path).name}"]'
        return f"give one another name: in the file, or for a file of one asset with `asset` under {section}"


def _overruling(rows: Observations) -> Indices:
    """The rows that follow one of another file for their date, and differ from it."""
    is_rival = (rows.dates[1:] == rows.dates[:-1]) & (rows.file_ids[1:] != rows.file_ids[:-1])
    return np.flatnonzero(is_rival & (np.abs(np.diff(rows.values)) > 1e-6 * np.abs(rows.values[1:]))) + 1


def _usual_move(old: Array, new: Array) -> float:
    return float(min(np.median(np.abs(np.diff(levels))) for levels in (old, new)))


def _rounding(prices: Array) -> float:
    """The last digit, as a share of the price."""
    digits = next((k for k in range(7) if np.allclose(prices, prices.round(k), rtol=1e-9, atol=0)), 7)
    return float(10.0**-digits / np.median(prices))
