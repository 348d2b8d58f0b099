"""In a large universe the members' matrices are working data, kept outside the store until they are scored."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from covmodels.arrays import Array
from flows.files import replacing
from flows.job import Job

MOST_ASSETS_IN_STORE = 100
_EVERY = 5


def keep_until_scored(job: Job, as_of: date, horizon: int, forecasts: Mapping[str, Array]) -> str | None:
    """The file's name. Beyond a week's horizon only every fifth date is kept, since the others overlap it."""
    timeline = job.history.timeline
    recent = timeline.periods[max(timeline.index(as_of) - _EVERY + 1, 0)].item()
    query = "select count(working_file) from result.forecast_sets where horizon = ? and as_of >= ? and as_of < ?"
    if horizon > _EVERY and job.db.value(query, horizon, recent, as_of):
        return None
    name, matrices = f"{as_of}-{horizon}-{job.run_id}.npz", np.array(list(forecasts.values()))
    with replacing(job.workspace.working / name) as path:
        np.savez(path, models=list(forecasts), triangles=matrices[:, *np.triu_indices(matrices.shape[-1])])
    return name


def kept_forecasts(job: Job, name: str, n_assets: int) -> dict[str, Array]:
    """Empty if the file is gone, as after restoring the store alone from a backup."""
    if not (job.workspace.working / name).exists():
        return {}
    with np.load(job.workspace.working / name) as kept:
        matrices, (rows, columns) = np.empty((len(kept["models"]), n_assets, n_assets)), np.triu_indices(n_assets)
        matrices[:, rows, columns] = matrices[:, columns, rows] = kept["triangles"]
        return dict(zip(kept["models"].tolist(), matrices, strict=True))
