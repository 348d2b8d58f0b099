"""In a large universe the members' matrices are working data, kept outside the store until they are scored."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from covmodels.arrays import Array
from flows.workspace.files import replacing


def keep_until_scored(path: Path, forecasts: Mapping[str, Array]) -> None:
    matrices = np.array(list(forecasts.values()))
    with replacing(path) as partial:
        np.savez(partial, models=list(forecasts), triangles=matrices[:, *np.triu_indices(matrices.shape[-1])])


def kept_forecasts(path: Path, n_assets: int) -> dict[str, Array]:
    """Empty if the file is gone, as after restoring the store alone from a backup."""
    if not path.exists():
        return {}
    with np.load(path) as kept:
        matrices, (rows, columns) = np.empty((len(kept["models"]), n_assets, n_assets)), np.triu_indices(n_assets)
        matrices[:, rows, columns] = matrices[:, columns, rows] = kept["triangles"]
        return dict(zip(kept["models"].tolist(), matrices, strict=True))
