"""Stored matrices, by date, horizon and name, in whichever form they are kept."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Indices
from covmodels.factors.matrix import Covariance, Factored, among, dense
from flows.store.cells import Full, read_cells, write_cells
from flows.store.database import Database
from flows.store.loadings import read_loadings, write_loadings
from flows.store.names import names_by_id
from flows.workspace.errors import CovcastError


@dataclass(frozen=True)
class Labelled:
    as_of: date
    horizon: int
    kind: str
    """`forecast` or `realised`."""
    name: str
    """The model or the proxy."""
    asset_ids: Indices
    matrix: Covariance

    @property
    def is_prunable(self) -> bool:
        return self.kind == "forecast" and self.name != "combined"


class Named(NamedTuple):
    assets: list[str]
    matrix: Covariance

    def only(self, names: Container[str]) -> "Named":
        rows = np.flatnonzero([name in names for name in self.assets])
        return Named([self.assets[k] for k in rows], among(self.matrix, rows))


def write_matrices(db: Database, matrices: Iterable[Labelled]) -> None:
    next_id = db.value("select coalesce(max(matrix_id), 0) + 1 from result.matrices")
    numbered, full = dict(enumerate(matrices, next_id)), []
    keys = ("as_of", "horizon", "kind", "name")
    db.insert(
        "result.matrices", [{"matrix_id": k} | {key: vars(own)[key] for key in keys} for k, own in numbered.items()]
    )
    by_horizon = sorted(numbered.items(), key=lambda pair: pair[1].horizon)
    longest = {(own.as_of, own.name): number for number, own in by_horizon if own.is_prunable}
    for number, own in numbered.items():
        if isinstance(own.matrix, Factored):
            write_loadings(db, number, own.asset_ids, own.matrix)
        elif own.is_prunable:
            source = numbered[source_id := longest[own.as_of, own.name]]
            full.append(
                Full(number, own.asset_ids, own.matrix, (source_id, dense(source.matrix), own.horizon / source.horizon))
            )
        else:
            full.append(Full(number, own.asset_ids, own.matrix))
    write_cells(db, full)


def read_forecasts(db: Database, as_of: date, horizon: int, asset_ids: Indices) -> dict[str, Covariance]:
    """Every stored forecast of one date and horizon, by model, in the order of `asset_ids`."""
    found = db.rows(
        "select matrix_id, name from result.matrices where as_of = ? and horizon = ? and kind = 'forecast' order by 1",
        as_of,
        horizon,
    )
    stored = _read(db, [number for number, _ in found])
    return {name: _in_order(*stored[number], asset_ids) for number, name in found}


def read_forecast_matrix(db: Database, as_of: date, horizon: int, model: str) -> Named:
    found = db.rows("select horizon, name, matrix_id from result.matrices where as_of = ? and kind = 'forecast'", as_of)
    numbers = [number for *label, number in found if label == [horizon, model]]
    if not numbers:
        horizons, models = (", ".join(map(str, sorted({row[k] for row in found}))) for k in (0, 1))
        raise CovcastError(
            f"{as_of} has no {model!r} matrix at horizon {horizon}. Its horizons: {horizons}. Its models: {models}."
        )
    asset_ids, names = db.value("select asset_ids from result.origins where as_of = ?", as_of), names_by_id(db)
    matrix = _in_order(*_read(db, numbers)[numbers[0]], np.array(asset_ids))
    return Named([names[number] for number in asset_ids], matrix)


def read_many(db: Database, dates: Sequence[date], kind: str, name: str) -> dict[date, dict[int, Named]]:
    """By date and horizon, with the assets in the order of their names. One query is far quicker than many."""
    chosen = "kind = ? and name = ? and as_of in (select unnest(?::date[]))"
    labels = db.rows(
        f"select matrix_id, as_of, horizon from result.matrices where {chosen} order by 1", kind, name, list(dates)
    )
    found: dict[date, dict[int, Named]] = {day: {} for day in dates}
    stored, names = _read(db, [row[0] for row in labels]), names_by_id(db)
    for number, as_of, horizon in labels:
        ids = sorted(stored[number][0].tolist(), key=names.__getitem__)
        found[as_of][horizon] = Named([names[own] for own in ids], _in_order(*stored[number], np.array(ids)))
    return found


def delete_matrices(db: Database, condition: str, *parameters: object) -> None:
    chosen = f"in (select matrix_id from result.matrices where {condition})"
    for table in ("cells", "loadings", "rounded"):
        db.run(f"delete from result.{table} where matrix_id {chosen}", *parameters)
    db.run(f"delete from result.rounded_cells where source_id {chosen}", *parameters)
    db.run(f"delete from result.matrices where {condition}", *parameters)


def read_volatilities(db: Database, as_of: date, horizon: int) -> dict[str, float]:
    """Of `combined`, annualised."""
    chosen = "as_of = ? and horizon = ? and model = 'combined'"
    return dict(db.rows(f"select asset, annualised_volatility from volatilities where {chosen}", as_of, horizon))


def _read(db: Database, matrix_ids: Sequence[int]) -> dict[int, tuple[Indices, Covariance]]:
    """`matrix_ids` ascend."""
    found: dict[int, tuple[Indices, Covariance]] = {}
    if matrix_ids:
        found |= {number: (ids, matrix) for number, ids, matrix in read_cells(db, matrix_ids)}
        others = [number for number in matrix_ids if number not in found]
        found |= {number: (ids, matrix) for number, ids, matrix in read_loadings(db, others)}
    return found


def _in_order(ids: Indices, matrix: Covariance, wanted: Indices) -> Covariance:
    order = np.argsort(ids)
    return among(matrix, order[np.searchsorted(ids[order], wanted)])
