"""Weekly and monthly bars that carry their period's first day, moved to its last so that they meet the others."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covmodels.arrays import Array, Days
from covmodels.engine.history.frequency import frequency_of
from covmodels.wording import listed
from flows.cleaning.daily.observations import AssetSeries
from flows.store.alerts import Alert

_FIRST_BARS = {"weekly": 53, "monthly": 37}
"""These decide. By default an asset has no forecast before it has so many, so no later bar changes one."""
_FEWEST_BARS = 12
_MOST_COMPARED = 30
_CLEAR, _CLEARLY_BETTER = 3.3, 2.0
"""Standard errors of a correlation."""


def aligned(
    series: dict[str, AssetSeries],
    stated: Callable[[int], str | None],
    unfinished_from: Days,
    alerts: list[Alert],
    *,
    is_converted: bool,
) -> dict[str, AssetSeries]:
    """`stated` gives a file's bar_stamp, and `unfinished_from` the first day that it cannot know, both by its id."""
    groups: dict[tuple[int, str], list[str]] = defaultdict(list)
    for name, own in series.items():
        if frequency := _opened_periods(own.rows.dates):
            groups[int(own.rows.file_ids[0]), frequency].append(name)
    opening = {name for names in groups.values() for name in names}
    others = [own for name, own in series.items() if name not in opening]
    # Bars that all open their period on the same day agree with each other, whatever they mean.
    is_mixed = bool(others) or is_converted or len({_style(series[name].rows.dates) for name in opening}) > 1
    found: dict[str | None, list[str]] = defaultdict(list)
    for (file_id, frequency), names in groups.items():
        stamp = stated(file_id)
        if stamp is None and is_mixed:
            stamp = _as_the_data_shows([series[name] for name in names], others, frequency)
            found[stamp] += names
        if stamp == "start":
            series |= {name: _at_period_ends(series[name], frequency, unfinished_from) for name in names}
    if names := found["start"]:
        message = f"The bars of {listed(names)} are stamped at their period's start, and were moved to its end."
        alerts.append(Alert("info", "bars_redated", "daily", message))
    if names := found[None]:
        message = (
            f"The stamps of {listed(names)} begin a week or a month, and the data does not show whether each bar "
            'is the close of that period or of the one before. Set bar_stamp = "start" or "end" for their feed or file.'
        )
        alerts.append(Alert("warning", "stamp_in_doubt", "daily", message))
    return {name: own for name, own in series.items() if len(own.rows)}


def _opened_periods(dates: Days) -> str | None:
    """`weekly` for Sundays or Mondays, and `monthly` for the first days of months."""
    first = dates[: _FIRST_BARS["weekly"]]
    frequency = frequency_of([first])
    if frequency == "daily" or len(first) < 3:
        return None
    is_opening = np.is_busday(first, "Sun Mon") if frequency == "weekly" else _day_of_month(first) < 4
    return frequency if is_opening.mean() > 0.8 else None


def _day_of_month(dates: Days) -> Array:
    return (dates - dates.astype("datetime64[M]")).astype(float)


def _style(dates: Days) -> bool:
    return bool(np.is_busday(dates[:_FEWEST_BARS], "Sun").mean() > 0.5)


def _period_ends(dates: Days, frequency: str) -> Days:
    if frequency == "weekly":
        return np.busday_offset(dates, 0, "forward", weekmask="Fri")
    return np.busday_offset((dates.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1, 0, "backward")


def _at_period_ends(own: AssetSeries, frequency: str, unfinished_from: Days) -> AssetSeries:
    """A series may go on in daily bars, which stay where they are."""
    dates, ends = own.rows.dates, _period_ends(own.rows.dates, frequency)
    is_alone = np.append(dates[1:] > ends[:-1], True) & np.append(True, ends[1:] > ends[:-1])
    is_opening = np.is_busday(dates, "Sun Mon Tue") if frequency == "weekly" else _day_of_month(dates) < 7
    dates = np.where(is_alone & is_opening, ends, dates)
    return own._replace(rows=replace(own.rows, dates=dates)).only(dates < unfinished_from[own.rows.file_ids])


def _as_the_data_shows(group: list[AssetSeries], others: list[AssetSeries], frequency: str) -> str | None:
    """By the dating under which they move with the other series."""
    stamps = min((own.rows.dates for own in group), key=lambda dates: dates[0])[: _FIRST_BARS[frequency]]
    if len(stamps) < _FEWEST_BARS or not others:
        return None
    ours = _moves(group, stamps)
    start, end = (
        np.abs(ours.T @ _moves(others, dates)).max(initial=0) * np.sqrt(len(stamps) - 1)
        for dates in (_period_ends(stamps, frequency), stamps)
    )
    if max(start, end) < _CLEAR or abs(start - end) < _CLEARLY_BETTER:
        return None
    return "start" if start > end else "end"


def _moves(series: list[AssetSeries], dates: Days) -> Array:
    """From each date to the next, centred and of length one, for the first few series that reach so far back."""
    columns: list[Array] = []
    for rows, _, are_prices in series:
        if rows.dates[0] <= dates[len(dates) // 2] and len(columns) < _MOST_COMPARED:
            levels = rows.values if are_prices else np.cumsum(rows.values)
            moves = np.diff(levels[np.maximum(np.searchsorted(rows.dates, dates, side="right") - 1, 0)])
            columns += [(moves - moves.mean()) / (moves.std() * np.sqrt(len(moves)))] if moves.std() else []
    return np.reshape(columns, (len(columns), len(dates) - 1)).T
