"""The running sums of squared errors behind `inverse_mse`. Each matured forecast stores the sums up to itself."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.combination.inverse_mse import MEMBERS
from flows.store.database import Database
from flows.store.matrices import from_blob, to_blob


class _Sums(NamedTuple):
    matured_on: date
    asset_ids: Indices
    matrices: Array


class SquaredErrors:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._newest: dict[tuple[str, int], _Sums] = {}

    def known_on(self, day: date, setup: str, horizon: int, asset_ids: Indices) -> Array:
        """By member, over the forecasts that had matured by that day. Zero for an asset that has none."""
        if (setup, horizon) not in self._newest:
            self._newest[setup, horizon] = self._read(date.max, setup, horizon)
        known = self._newest[setup, horizon]
        if known.matured_on > day:
            known = self._read(day, setup, horizon)
        sums = np.zeros((len(MEMBERS), len(asset_ids), len(asset_ids)))
        _, here, there = np.intersect1d(asset_ids, known.asset_ids, return_indices=True)
        sums[:, here[:, None], here] = known.matrices[:, there[:, None], there]
        return sums

    def add(
        self, setup: str, as_of: date, horizon: int, matured_on: date, asset_ids: Indices, errors: Array
    ) -> dict[str, Any]:
        """Returns the row to store."""
        sums = _Sums(matured_on, asset_ids, self.known_on(matured_on, setup, horizon, asset_ids) + errors)
        if matured_on >= self._newest[setup, horizon].matured_on:
            self._newest[setup, horizon] = sums
        key = {"as_of": as_of, "horizon": horizon, "setup": setup, "matured_on": matured_on}
        return key | {
            "asset_ids": asset_ids.tolist(),
            "sums": to_blob(sums.matrices[:, *np.triu_indices(len(asset_ids))]),
        }

    def forget(self) -> None:
        """After rows were deleted."""
        self._newest.clear()

    def _read(self, day: date, setup: str, horizon: int) -> _Sums:
        # Finding the date first leaves the other dates' arrays unread.
        rows = "from result.squared_errors where setup = ? and horizon = ?"
        matured_on = self._db.value(f"select max(matured_on) {rows} and matured_on <= ?", setup, horizon, day)
        if matured_on is None:
            return _Sums(date.min, np.empty(0, dtype=np.intp), np.empty((len(MEMBERS), 0, 0)))
        asset_ids, blob = self._db.rows(
            f"select asset_ids, sums {rows} and matured_on = ?", setup, horizon, matured_on
        )[0]
        matrices, (i, j) = np.empty((len(MEMBERS), len(asset_ids), len(asset_ids))), np.triu_indices(len(asset_ids))
        matrices[:, i, j] = matrices[:, j, i] = from_blob(blob).reshape(len(MEMBERS), -1)
        return _Sums(matured_on, np.array(asset_ids), matrices)
