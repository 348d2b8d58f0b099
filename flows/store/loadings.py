"""Matrices in factor form: one row of `result.loadings` for each asset."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.factors.matrix import Factored
from flows.store.database import Database


def write_loadings(db: Database, matrix_id: int, asset_ids: Indices, matrix: Factored) -> None:
    import pyarrow as pa

    matrix, is_alone = matrix.rounded(), matrix.clusters < 0
    columns = {
        "matrix_id": np.full(len(matrix), matrix_id),
        "series_id": asset_ids,
        "variance": matrix.diagonal(),
        "specific": matrix.specific,
        "common": _lists(matrix.common, np.ones(len(matrix), dtype=bool)),
        "cluster": pa.array(matrix.clusters, mask=is_alone),
        "local": _lists(matrix.local, ~is_alone),
    }
    db.insert("result.loadings", columns)


def read_loadings(db: Database, matrix_ids: Sequence[int]) -> Iterator[tuple[int, Indices, Factored]]:
    """Of these matrices, those that are in factor form, each with its assets' ids."""
    for matrix_id in matrix_ids:
        rows = db.frame("from result.loadings where matrix_id = ?", matrix_id)
        if rows.height:
            clusters = rows["cluster"].fill_null(-1).to_numpy().astype(np.intp)
            local = np.zeros((rows.height, rows["local"].list.len().to_numpy().max()))
            local[clusters >= 0] = _values(rows["local"]).reshape(np.count_nonzero(clusters >= 0), local.shape[1])
            common = _values(rows["common"]).reshape(rows.height, -1)
            yield (
                matrix_id,
                rows["series_id"].to_numpy(),
                Factored(common, rows["specific"].to_numpy(), clusters, local),
            )


def _lists(rows: Array, is_kept: Any) -> Any:
    import pyarrow as pa

    offsets = np.append(0, np.cumsum(is_kept * rows.shape[1])).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, rows[is_kept].astype(np.float32).ravel())


def _values(lists: Any) -> Array:
    return np.asarray(lists.to_arrow().flatten(), dtype=np.float64)
