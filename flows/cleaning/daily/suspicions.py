"""What the numbers suggest and only the user can confirm: splits, renames and duplicates."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array
from covmodels.engine.history.known import History, Listing
from covmodels.engine.history.repairs import LARGE_MOVE
from covmodels.wording import listed
from flows.cleaning.daily.corrections import line_for
from flows.store.alerts import Alert

KINDS = ("likely_split", "lasting_jump", "likely_rename", "duplicate_asset")

_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50])
_DEVIATION_PER_MEDIAN_SIZE = 1.48
_RECENT = 60
_JUMP, _SLACK, _MOST_SLACK = 6, 3, 0.08
_SPLIT_MATTERS, _JUMP_MATTERS = 0.1, 0.25
"""Shares of the window's variance."""
_FEW_SPLITS = 10
_HANDOVER = 5
_ALIKE, _FEWEST_ALIKE = 0.02, 20
_TO_PASTE = "add this line to corrections.csv:"


def suspicions(history: History, priced: Collection[str]) -> list[Alert]:
    last = history.origins[-1]
    assets = history.membership(last).assets
    renames = dict(_renames(history, priced, last))
    twins = (alert for pair, alert in _duplicates(history, assets, last) if not renames.keys() & pair)
    return [*_about_jumps(list(_jumps(history, assets, last))), *renames.values(), *twins]


def _deviation(moves: Array) -> float:
    moved = np.abs(moves[moves != 0][-_RECENT:])
    return _DEVIATION_PER_MEDIAN_SIZE * float(np.median(moved)) if len(moved) else 0.0


class _Jump(NamedTuple):
    name: str
    day: date
    move: float
    share: float
    """Of the window's variance."""
    ratio: float
    """The nearest that a split may have."""
    distance: float
    """From that ratio. Below 1, the move sits on it."""
    is_recent: bool

    @property
    def described(self) -> str:
        return f"{self.name} moved {np.expm1(self.move):+.0%} on {self.day}"


def _jumps(history: History, assets: list[str], last: date) -> Iterator[_Jump]:
    timeline = history.timeline
    start = timeline.periods[max(timeline.index(last) - history.periods.window, 0)]
    for name in assets:
        track = history.tracks[name]
        moves = np.diff(track.levels, prepend=track.levels[0])
        for finding in history.own_moves(last)[name].findings:
            if finding.kind in ("spike", "unit_change"):
                moves[finding.first : finding.last + 2] = 0
        total = np.sum(moves[track.dates > start] ** 2)
        for row in np.flatnonzero((np.abs(moves) > LARGE_MOVE) & (track.dates > start) & ~track.is_trusted):
            deviation, size, day = _deviation(moves[:row]), abs(moves[row]), track.dates[row].item()
            if size >= _JUMP * deviation:
                ratio = _RATIOS[np.abs(np.log(_RATIOS) - size).argmin()]
                distance = abs(size - np.log(ratio)) / min(_SLACK * deviation + 0.005, _MOST_SLACK, np.log(ratio) / 10)
                yield _Jump(name, day, moves[row], size**2 / total, ratio, distance, int(row) >= len(moves) - _RECENT)


def _is_chance(jumps: list[_Jump]) -> bool:
    """Among thousands of stocks many real moves sit on a ratio, but then about as many sit just beside one."""
    n_on, n_beside = np.histogram([jump.distance for jump in jumps], [0, 1, 2])[0]
    return bool(_FEW_SPLITS < n_on <= 2 * n_beside)


def _about_jumps(jumps: list[_Jump]) -> Iterator[Alert]:
    """For as long as each is a large part of its window's variance, until `keep` or `split` settles it."""
    others, is_chance = [], _is_chance(jumps)
    for jump in jumps:
        name, day, keep = jump.name, jump.day, line_for(jump.day, jump.name, "keep")
        if jump.distance < 1 and (jump.share > _SPLIT_MATTERS or jump.is_recent):
            line = line_for(day, name, "split", f"{jump.ratio if jump.move < 0 else 1 / jump.ratio:.6g}")
            message = (
                f"{jump.described}, as an unadjusted split would. If it is one, {_TO_PASTE} {line}. If not, {keep}."
            )
            yield Alert(
                "info" if is_chance and not jump.is_recent else "warning", "likely_split", f"{name} {day}", message
            )
        elif jump.share > _JUMP_MATTERS:
            added = (1 - min(jump.share, 0.999)) ** -0.5 - 1
            others.append((jump.share, f"{jump.described}, which adds {added:.0%} ({keep})"))
    if others:
        largest = listed([text for _, text in sorted(others, reverse=True)], 10)
        message = (
            f"Single moves still swell some volatilities over the window: {largest}. "
            "If a move was real, add its line to corrections.csv; if it was a demerger or the like, add a `split`."
        )
        yield Alert("warning", "lasting_jump", "universe", message)


def _renames(history: History, priced: Collection[str], last: date) -> Iterator[tuple[str, Alert]]:
    """A name that lately stopped, and one that took over at about its price, or with its very history."""
    tracks, days = history.tracks, history.timeline.days
    names = [name for name in history.candidates if history.listings.get(name, Listing()).end == date.max]
    ends = {name: int(np.searchsorted(days, tracks[name].dates[-1])) for name in names}
    pairs = []
    for old in (name for name in names if len(days) - _RECENT <= ends[name] < len(days) - 1):
        before = tracks[old]
        deviation = _deviation(np.diff(before.levels))
        for new in (name for name in names if ends[name] > ends[old] and name not in history.listings):
            after = tracks[new]
            row, start = (
                int(np.searchsorted(after.dates, before.dates[-1], "right")),
                np.searchsorted(days, after.dates[0]),
            )
            if abs(start - ends[old]) <= _HANDOVER and old in priced and new in priced:
                steps = max(np.searchsorted(days, after.dates[row]) - ends[old], 1)
                distance = abs(after.levels[row] - before.levels[-1]) / (_SLACK * deviation * np.sqrt(steps) + 1e-9)
            elif min(row, len(before.levels)) > _FEWEST_ALIKE:
                theirs, ours = (np.diff(own[-_FEWEST_ALIKE:]) for own in (after.levels[:row], before.levels))
                distance = np.std(theirs - ours) / (_ALIKE * ours.std() + 1e-12)
            else:
                continue
            pairs += [(distance, old, new, after.dates[row].item())] if distance < 1 else []
    taken: set[str] = set()
    for _, old, new, day in sorted(pairs):
        if not taken & {old, new}:
            taken |= {old, new}
            line = line_for(day, old, "rename", new)
            message = f"{old} stopped, and {new} goes on where it left off. If it was renamed, {_TO_PASTE} {line}."
            yield old, Alert("warning", "likely_rename", old, message)


def _duplicates(history: History, assets: list[str], last: date) -> Iterator[tuple[set[str], Alert]]:
    if len(assets) < 2:
        return
    panel = history.panel(last, assets, _RECENT)
    returns = panel.complete
    sizes, projections = np.linalg.norm(returns, axis=0), np.cos(np.arange(len(returns)) ** 2.0) @ returns
    # Twins lie close together along any direction, which spares comparing every pair.
    order, reach = np.argsort(projections), _ALIKE * sizes * 3
    for place, one in enumerate(order):
        near = order[place + 1 : np.searchsorted(projections[order], projections[one] + reach[one])]
        for other in near[np.linalg.norm(returns[:, near] - returns[:, [one]], axis=0) < _ALIKE * sizes[one]]:
            kept, spare = sorted(
                (assets[one], assets[other]), key=lambda name: (-len(history.tracks[name].dates), name)
            )
            message = (
                f"{kept} and {spare} have the same returns, which an optimiser takes for a free hedge. "
                f"If they are one asset, {_TO_PASTE} {line_for(last, spare, 'retire')}."
            )
            yield {kept, spare}, Alert("warning", "duplicate_asset", spare, message)
