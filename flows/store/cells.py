"""Full symmetric matrices: one row for each distinct element, in single precision where that loses nothing."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from covmodels.arrays import Array, Indices
from flows.store.database import Database
from flows.store.migrations import checked_format
from flows.store.scripts import query


class Full(NamedTuple):
    matrix_id: int
    asset_ids: Indices
    matrix: Array
    longest: "tuple[int, Array, float] | None" = None
    """For a member: the id and matrix of its longest horizon, which is pruned last, and this horizon's share of it."""


def write_cells(db: Database, matrices: Sequence[Full]) -> None:
    cells: dict[str, list[tuple[Any, ...]]] = {"cells": [], "rounded_cells": []}
    rounded, triangles = [], {}
    for matrix_id, asset_ids, matrix, longest in matrices:
        if (key := asset_ids.tobytes()) not in triangles:
            rows, columns = np.triu_indices(len(asset_ids))
            triangles[key] = rows, columns, asset_ids[rows], asset_ids[columns]
        rows, columns, i, j = triangles[key]
        table = "cells"
        if (
            longest
            and longest[0] != matrix_id
            and _is_single(longest[1])
            and np.array_equal(matrix, longest[2] * longest[1])
        ):
            rounded.append({"matrix_id": matrix_id, "source_id": longest[0], "scale": longest[2]})
            continue
        if longest and _is_single(matrix):
            rounded.append({"matrix_id": matrix_id, "source_id": matrix_id, "scale": 1.0})
            table = "rounded_cells"
        cells[table].append((np.full(len(i), matrix_id), i, j, matrix[rows, columns]))
    db.insert("result.rounded", rounded)
    for table, number in (("cells", "matrix_id"), ("rounded_cells", "source_id")):
        if cells[table]:
            stacked = map(np.concatenate, zip(*cells[table], strict=True))
            db.insert(f"result.{table}", dict(zip((number, "i", "j", "covariance"), stacked, strict=True)))


def read_cells(db: Database, matrix_ids: Sequence[int]) -> Iterator[tuple[int, Indices, Array]]:
    """Of these matrices, whose ids ascend, those that are full, each with its assets' ids."""
    yield from _assembled(db.arrays(query("cells_of_matrices"), matrix_ids[0], matrix_ids[-1], list(matrix_ids)))
    if checked_format(db) > 1 and (
        rounded := db.rows(query("rounded_matrices"), matrix_ids[0], matrix_ids[-1], list(matrix_ids))
    ):
        sources = sorted({source_id for _, source_id, _ in rounded})
        cells = db.arrays(query("rounded_cells"), sources[0], sources[-1], sources)
        found = {number: (ids, matrix) for number, ids, matrix in _assembled(cells)}
        yield from ((number, found[source][0], scale * found[source][1]) for number, source, scale in rounded)


def _assembled(cells: dict[str, Array]) -> Iterator[tuple[int, Indices, Array]]:
    for first, end in pairwise(np.flatnonzero(np.diff(cells["matrix_id"], prepend=-1, append=-1))):
        i, j = (cells[column][first:end].astype(np.intp) for column in "ij")
        ids = i[i == j]
        place, matrix = np.zeros(ids.max() + 1, dtype=np.intp), np.empty((len(ids), len(ids)))
        place[ids] = np.arange(len(ids))
        matrix[place[i], place[j]] = matrix[place[j], place[i]] = cells["covariance"][first:end]
        yield int(cells["matrix_id"][first]), ids, matrix


def _is_single(matrix: Array) -> bool:
    return np.array_equal(matrix, matrix.astype(np.float32))
