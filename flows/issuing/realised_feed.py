"""Daily realised covariances, as the models and the scores need them."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from covmodels.arrays import Array
from covmodels.engine.history.known import History
from covmodels.engine.history.panel import Panel
from covmodels.engine.scoring import Intraday
from covmodels.fitting import with_average_as_market
from covmodels.realised.close_to_close import Scaling, completed, known_assets, with_overnight_added
from flows.store import derived
from flows.store.database import Database

_MOST_CELLS = 20_000_000
_FEWEST_DAYS_TO_SCALE = 5
_FEWEST_DAYS_KEPT = 70
_RECENT_DAYS = 60
_FEWEST_COVERED = 0.8


class RealisedFeed:
    def __init__(self, db: Database, history: History, overnight: str) -> None:
        self._db, self.overnight = db, overnight
        self._names = sorted(set(derived.realised_names(db)) & history.tracks.keys())
        # A feed whose names match no asset has begun too, so that an alert says that it is of no use.
        days = derived.realised_days(db) if history.timeline.frequency == "daily" else []
        self.days = np.array(days, dtype="datetime64[D]")
        self._loaded: dict[date, Array] = {}

    def has_begun(self, as_of: date) -> bool:
        return bool(len(self.days) and self.days[0] <= np.datetime64(as_of))

    def to_score(self, as_of: date) -> Intraday | None:
        """For a forecast of that date."""
        return Intraday(self.total, self.overnight != "none") if self.has_begun(as_of) else None

    def knows_nights(self, as_of: date) -> bool:
        """Whether every day so far has its return from open to close. Imported matrices come without one."""
        return not derived.has_days_without_open(self._db, as_of)

    def window(self, panel: Panel, market: str | None) -> Array | None:
        """With the market last. None if the newest day is missing, or too few assets are covered."""
        rows, matrices = self._within(panel)
        if not len(rows) or rows[-1] != len(panel.dates) - 1:
            return None
        if len(rows) < _FEWEST_DAYS_TO_SCALE and self.overnight != "none":
            return None
        has_data = ~np.isnan(np.diagonal(matrices, axis1=1, axis2=2))
        is_covered = has_data[-_RECENT_DAYS:].mean(axis=0) >= 0.5
        if is_covered[: panel.n_assets].mean() < _FEWEST_COVERED or has_data[-1, : panel.n_assets].mean() < 0.5:
            return None
        scaled = self._close_to_close(matrices, panel, rows, (matrices, panel.complete[rows]))
        if market is None or not is_covered[panel.names.index(market)]:
            return with_average_as_market(scaled[:, : panel.n_assets, : panel.n_assets])
        order = np.array([*range(panel.n_assets), panel.names.index(market)])
        return scaled[:, order[:, None], order]

    def total(self, panel: Panel, horizon: int) -> Array | None:
        """Over the panel's last periods, if no asset misses a day. It is scaled by what was known before them."""
        rows, matrices = self._within(panel)
        n_before = len(rows) - horizon
        if n_before < 0 or rows[n_before] != len(panel.dates) - horizon or np.isnan(matrices[n_before:]).any():
            return None
        if n_before < _FEWEST_DAYS_TO_SCALE and self.overnight != "none":
            return None
        past = matrices[:n_before], panel.complete[rows[:n_before]]
        return self._close_to_close(matrices[n_before:], panel, rows[n_before:], past).sum(axis=0)

    def _close_to_close(self, matrices: Array, panel: Panel, rows: np.ndarray, past: tuple[Array, Array]) -> Array:
        template = panel.complete.T @ panel.complete / len(panel.dates)
        if self.overnight == "none":
            return completed(matrices, template)
        if self.overnight == "add":
            overnight = panel.complete[rows] - self._open_to_close(panel.dates[rows].tolist(), panel.names)
            # Imported matrices come without their day's return, and can only be scaled.
            if np.array_equal(np.isnan(overnight), np.isnan(np.diagonal(matrices, axis1=1, axis2=2))):
                return completed(with_overnight_added(matrices, overnight), template)
        return Scaling.of(*past, template)(matrices, template)

    def _within(self, panel: Panel) -> tuple[np.ndarray, Array]:
        """The panel's rows that have a matrix, and those matrices, with NaN for an asset that lacks the day.

        Only the panel's own assets have a say, so that one which lists later changes nothing.
        """
        n_names = len(panel.names)
        rows = np.flatnonzero(np.isin(panel.dates, self.days))[-max(_MOST_CELLS // n_names**2, _FEWEST_DAYS_KEPT) :]
        days = panel.dates[rows].tolist()
        if not days:
            return rows, np.empty((0, n_names, n_names))
        order, matrices = self._positions(panel.names), np.empty((len(days), n_names, n_names))
        at_once = max(_MOST_CELLS // (len(self._names) + 1) ** 2, _FEWEST_DAYS_KEPT)
        for first in range(0, len(days), at_once):
            part = days[first : first + at_once]
            self._load(part, 2 * at_once)
            matrices[first : first + at_once] = np.array([self._loaded[day] for day in part])[:, order[:, None], order]
        is_known = ~np.isnan(np.diagonal(matrices, axis1=1, axis2=2))
        is_ragged = (np.isnan(matrices) == (is_known[:, :, None] & is_known[:, None, :])).any(axis=(1, 2))
        for day in np.flatnonzero(is_ragged):
            is_kept = known_assets(matrices[day])
            matrices[day, ~np.outer(is_kept, is_kept)] = np.nan
        has_any = is_known.any(axis=1)
        return rows[has_any], matrices[has_any]

    def _positions(self, names: Sequence[str]) -> np.ndarray:
        """An asset that the feed never has points at a last row of NaN."""
        known = {name: position for position, name in enumerate(self._names)}
        return np.array([known.get(name, len(known)) for name in names])

    def _load(self, days: list[date], most_kept: int) -> None:
        missing = [day for day in days if day not in self._loaded]
        if not missing:
            return
        if len(self._loaded) > most_kept:
            self._loaded = {day: self._loaded[day] for day in days if day in self._loaded}
        cells = derived.realised_cells(self._db, missing[0], missing[-1]).filter(pl.col("date").is_in(missing))
        size, positions = len(self._names), {name: position for position, name in enumerate(self._names)}
        i, j = (
            cells[side].replace_strict(positions, default=size, return_dtype=pl.Int64).to_numpy()
            for side in ("asset_i", "asset_j")
        )
        layers = np.searchsorted(np.array(missing, dtype="datetime64[D]"), cells["date"].to_numpy())
        matrices = np.full((len(missing), size + 1, size + 1), np.nan)
        matrices[layers, i, j] = matrices[layers, j, i] = cells["covariance"].to_numpy()
        matrices[:, size] = matrices[:, :, size] = np.nan
        self._loaded |= dict(zip(missing, matrices, strict=True))

    def _open_to_close(self, days: list[date], names: Sequence[str]) -> Array:
        known = derived.open_to_close(self._db, days[0], days[-1])
        return np.array([[known.get((day, name), np.nan) for name in names] for day in days])
