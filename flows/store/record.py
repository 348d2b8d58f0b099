"""The record of matured forecasts: scores, and what the engine has learned from them."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from covmodels.arrays import Array
from covmodels.combination.evidence import Evidence
from flows.store.database import Database, Record
from flows.store.origins import Basis
from flows.store.scripts import query


class Matured(NamedTuple):
    as_of: date
    horizon: int
    setup: str
    matured_on: date
    is_replayed: bool = False


def mark_matured(db: Database, due: Sequence[Matured]) -> None:
    if due:
        dates, horizons, _, ends, _ = map(list, zip(*due, strict=True))
        db.run(query("mark_matured"), dates, horizons, ends)


def add_results(db: Database, table: Literal["scores", "portfolio_outcomes"], rows: list[Record]) -> None:
    db.insert(f"result.{table}", rows)


def add_evidence(db: Database, pieces: Sequence[tuple[Matured, Evidence]]) -> None:
    rows = [
        key._asdict() | {"members": list(own.members), "gram": _to_blob(own.gram), "target": _to_blob(own.target)}
        for key, own in pieces
    ]
    db.insert("result.evidence", rows)


def evidence_since(db: Database, basis: Basis, oldest: date) -> Iterator[tuple[Matured, Evidence]]:
    """In the order in which it matured."""
    for horizon, as_of, matured_on, members, gram, target in db.rows(query("evidence_since"), *basis, oldest):
        names = tuple(members.split("\x1f"))
        evidence = Evidence(names, _from_blob(gram).reshape(len(names), -1), _from_blob(target))
        yield Matured(as_of, horizon, basis.setup, matured_on), evidence


def add_error_sums(db: Database, sums: Sequence[tuple[Matured, list[int], Array]]) -> None:
    """Each with its assets' ids, and a matrix a member."""
    rows = [
        key._asdict() | {"asset_ids": ids, "sums": _to_blob(matrices[:, *np.triu_indices(len(ids))])}
        for key, ids, matrices in sums
    ]
    db.insert("result.squared_errors", rows)


def newest_error_sums(
    db: Database, basis: Basis, horizon: int, through: date = date.max
) -> tuple[date, bool, date] | None:
    """The forecast's date, whether it was replayed, and when it matured."""
    return next(iter(db.rows(query("newest_error_sums"), *basis, horizon, through)), None)


def error_sums_of(db: Database, horizon: int, as_of: date, is_replayed: bool) -> tuple[list[int], Array]:
    chosen = "from result.squared_errors where horizon = ? and as_of = ? and is_replayed = ?"
    [(ids, blob)] = db.rows(f"select asset_ids, sums {chosen}", horizon, as_of, is_replayed)
    i, j = np.triu_indices(len(ids))
    triangles = _from_blob(blob).reshape(-1, len(i))
    matrices = np.empty((len(triangles), len(ids), len(ids)))
    matrices[:, i, j] = matrices[:, j, i] = triangles
    return ids, matrices


def _from_blob(blob: bytes) -> Array:
    return np.frombuffer(blob, dtype="<f8")


def _to_blob(values: Array) -> bytes:
    return values.astype("<f8").tobytes()
