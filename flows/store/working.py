"""In a large universe the members' matrices are working data, kept outside the store until they are scored."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.factors.matrix import Covariance, Factored
from flows.workspace.files import replacing

_PARTS = {"common": np.float32, "specific": np.float64, "clusters": np.intp, "local": np.float32}


def keep_until_scored(path: Path, forecasts: Mapping[str, Covariance]) -> None:
    arrays: dict[str, Any] = {"models": list(forecasts)}
    if full := [own for own in forecasts.values() if not isinstance(own, Factored)]:
        arrays["triangles"] = np.array(full)[:, *np.triu_indices(len(full[0]))]
    else:
        for place, own in enumerate(forecasts.values()):
            arrays |= {f"{part}_{place}": getattr(own, part).astype(kind) for part, kind in _PARTS.items()}
    with replacing(path) as partial:
        np.savez(partial, **arrays)


def kept_forecasts(path: Path, n_assets: int) -> dict[str, Covariance]:
    """Empty if the file is gone, as after restoring the store alone from a backup."""
    if not path.exists():
        return {}
    with np.load(path) as kept:
        models = kept["models"].tolist()
        if "triangles" not in kept:
            return {model: _factored(*(kept[f"{part}_{k}"] for part in _PARTS)) for k, model in enumerate(models)}
        matrices, (rows, columns) = np.empty((len(models), n_assets, n_assets)), np.triu_indices(n_assets)
        matrices[:, rows, columns] = matrices[:, columns, rows] = kept["triangles"]
        return dict(zip(models, matrices, strict=True))


def _factored(common: Array, specific: Array, clusters: Indices, local: Array) -> Factored:
    return Factored(common.astype(np.float64), specific, clusters, local.astype(np.float64))
