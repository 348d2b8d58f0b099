"""Returns by period and asset, with their gaps filled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array, Days, Indices
from covmodels.engine.history.filling import Columns, filled_in
from covmodels.engine.history.track import Moves


class Exposure(NamedTuple):
    currency: str
    """The name of the series that holds the currency's excess return."""
    share: float


@dataclass(frozen=True)
class Panel:
    """Excess returns in the base currency. A price and its exchange rate are filled apart, and then added."""

    names: list[str]
    """The assets, and then the market proxy if it is none of them."""
    n_assets: int
    n_periods: int
    """Later periods, if any, serve only to close the spans."""
    _dates: Days
    _series: list[str]
    _known: Columns
    _exposures: dict[int, tuple[int, float]]

    @classmethod
    def of(
        cls,
        names: list[str],
        n_assets: int,
        moves: Mapping[str, Moves],
        exposures: Mapping[str, Exposure],
        periods: Days,
        span: range,
    ) -> "Panel":
        """`periods` are all that are known, and `span` counts those that are wanted."""
        series = [*names, *sorted({exposures[name].currency for name in names if name in exposures})]
        columns = {
            k: (series.index(exposures[name].currency, len(names)), exposures[name].share)
            for k, name in enumerate(names)
            if name in exposures
        }
        known = _laid_out([moves[name] for name in series], span.start, len(periods))
        return cls(names, n_assets, len(span), periods[span.start :], series, known, columns)

    @property
    def dates(self) -> Days:
        return self._dates[: self.n_periods]

    @cached_property
    def spans(self) -> Indices:
        """1 for a period's own return, 0 where nothing is known, and otherwise the length of the gap."""
        known = self._known.spans[: self.n_periods]
        spans = known[:, : len(self.names)].copy()
        for column, (currency, _) in self._exposures.items():
            both = known[:, [column, currency]]
            spans[:, column] = both.max(axis=1) * both.all(axis=1)
        return spans

    @cached_property
    def complete(self) -> Array:
        places = np.arange(len(self._series))
        lends = (places < self.n_assets) | (places >= len(self.names))
        filled = filled_in(self._known, self._dates, self._series, lends)[: self.n_periods]
        for column, (currency, share) in self._exposures.items():
            filled[:, column] += share * filled[:, currency]
        return filled[:, : len(self.names)]


def _laid_out(series: Sequence[Moves], first: int, end: int) -> Columns:
    shape = (end - first, len(series))
    known = Columns(np.full(shape, np.nan, order="F"), np.zeros(shape, np.intp, "F"), np.full(shape, -1, np.intp, "F"))
    for column, own in enumerate(series):
        start, stop = max(first, own.ends[0] + 1), own.ends[-1] + 1
        rows, skipped = slice(start - first, max(stop, start) - first), max(np.searchsorted(own.ends, start) - 1, 0)
        lengths = np.diff(own.ends[skipped:])
        move = np.repeat(np.arange(skipped, len(own.excess)), lengths)[start - own.ends[skipped] - 1 :]
        span, excess = lengths[move - skipped], own.excess[move]
        known.values[rows, column] = excess / span
        known.spans[rows, column] = np.where(np.isnan(excess), 0, span)
        known.moves[rows, column] = np.where(np.isnan(excess), -1, move)
    return known
