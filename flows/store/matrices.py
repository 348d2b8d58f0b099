"""Symmetric matrices in the store: one row of `result.cells` for each distinct element."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array, Indices
from flows.store.database import Database
from flows.store.names import names_by_id
from flows.store.scripts import query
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
    matrix: Array


class Named(NamedTuple):
    assets: list[str]
    matrix: Array


def write_matrices(db: Database, matrices: Iterable[Labelled]) -> None:
    next_id = db.value("select coalesce(max(matrix_id), 0) + 1 from result.matrices")
    labels, cells, triangles = [], [], {}
    for matrix_id, item in enumerate(matrices, next_id):
        labels.append({"matrix_id": matrix_id} | {key: vars(item)[key] for key in ("as_of", "horizon", "kind", "name")})
        key = item.asset_ids.tobytes()
        if key not in triangles:
            rows, columns = np.triu_indices(len(item.asset_ids))
            triangles[key] = rows, columns, item.asset_ids[rows], item.asset_ids[columns]
        rows, columns, i, j = triangles[key]
        cells.append((np.full(len(i), matrix_id), i, j, item.matrix[rows, columns]))
    if labels:
        db.insert("result.matrices", labels)
        stacked = map(np.concatenate, zip(*cells, strict=True))
        db.insert("result.cells", dict(zip(("matrix_id", "i", "j", "covariance"), stacked, strict=True)))


def read_forecasts(db: Database, as_of: date, horizon: int, asset_ids: Indices) -> dict[str, Array]:
    """Every stored forecast of one date and horizon, by model, in the order of `asset_ids`."""
    found = db.rows(
        "select matrix_id, name from result.matrices where as_of = ? and horizon = ? and kind = 'forecast' order by 1",
        as_of,
        horizon,
    )
    if not found:
        return {}
    return dict(zip([name for _, name in found], _read(db, [number for number, _ in found], asset_ids), strict=True))


def read_forecast_matrix(db: Database, as_of: date, horizon: int, model: str) -> tuple[list[str], Array]:
    found = db.rows("select horizon, name, matrix_id from result.matrices where as_of = ? and kind = 'forecast'", as_of)
    numbers = [number for *label, number in found if label == [horizon, model]]
    if not numbers:
        horizons, models = (", ".join(map(str, sorted({row[k] for row in found}))) for k in (0, 1))
        raise CovcastError(
            f"{as_of} has no {model!r} matrix at horizon {horizon}. Its horizons: {horizons}. Its models: {models}."
        )
    asset_ids, names = db.value("select asset_ids from result.origins where as_of = ?", as_of), names_by_id(db)
    return [names[number] for number in asset_ids], _read(db, numbers, np.array(asset_ids))[0]


def read_many(db: Database, dates: Sequence[date], kind: str, name: str) -> dict[date, dict[int, Named]]:
    """By date and horizon, with the assets in the order of their names. One query is far quicker than many."""
    chosen = "kind = ? and name = ? and as_of in (select unnest(?::date[]))"
    labels = db.rows(
        f"select matrix_id, as_of, horizon from result.matrices where {chosen} order by 1", kind, name, list(dates)
    )
    found: dict[date, dict[int, Named]] = {day: {} for day in dates}
    if labels:
        numbers, names = [row[0] for row in labels], names_by_id(db)
        cells = db.arrays(query("cells_of_matrices"), numbers[0], numbers[-1], numbers)
        edges = np.searchsorted(cells["matrix_id"], [*numbers, numbers[-1] + 1])
        for (_, as_of, horizon), first, end in zip(labels, edges, edges[1:], strict=False):
            i, j, values = (cells[column][first:end] for column in ("i", "j", "covariance"))
            ids = sorted(i[i == j].tolist(), key=names.__getitem__)
            place, matrix = np.zeros(max(ids) + 1, dtype=np.intp), np.empty((len(ids), len(ids)))
            place[ids] = np.arange(len(ids))
            matrix[place[i], place[j]] = matrix[place[j], place[i]] = values
            found[as_of][horizon] = Named([names[number] for number in ids], matrix)
    return found


def delete_matrices(db: Database, condition: str, *parameters: object) -> None:
    db.run(
        f"delete from result.cells where matrix_id in (select matrix_id from result.matrices where {condition})",
        *parameters,
    )
    db.run(f"delete from result.matrices where {condition}", *parameters)


def read_volatilities(db: Database, as_of: date, horizon: int) -> dict[str, float]:
    """Of `combined`, annualised."""
    chosen = "as_of = ? and horizon = ? and model = 'combined'"
    return dict(db.rows(f"select asset, annualised_volatility from volatilities where {chosen}", as_of, horizon))


def _read(db: Database, matrix_ids: Sequence[int], asset_ids: Indices) -> Array:
    """`matrix_ids` ascend, and are all that exist in their range."""
    cells = db.arrays("select * from result.cells where matrix_id between ? and ?", matrix_ids[0], matrix_ids[-1])
    position = np.zeros(asset_ids.max() + 1, dtype=np.intp)
    position[asset_ids] = np.arange(len(asset_ids))
    layers, rows, columns = np.searchsorted(matrix_ids, cells["matrix_id"]), position[cells["i"]], position[cells["j"]]
    matrices = np.full((len(matrix_ids), len(asset_ids), len(asset_ids)), np.nan)
    matrices[layers, rows, columns] = matrices[layers, columns, rows] = cells["covariance"]
    return matrices
