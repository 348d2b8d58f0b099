"""Telling whether markets close at different hours, which hides their correlation in daily returns."""

import numpy as np
from scipy.stats import rankdata

from covmodels.arrays import Array
from covmodels.engine.history.known import Panel
from flows.store.alerts import Alert

_FEWEST_DAYS = 100


def unsynchronised_closes(panel: Panel) -> list[Alert]:
    """One market's return then predicts the other's next day, and weekly returns are far more correlated."""
    if panel.n_assets < 2 or len(panel.dates) < _FEWEST_DAYS:
        return []
    daily = np.nan_to_num(panel.values[:, : panel.n_assets])
    weekly = daily[: len(daily) // 5 * 5].reshape(-1, 5, panel.n_assets).sum(axis=1)
    # A few crash days can make any stock seem to follow another, but not in ranks.
    daily, weekly, ranks = map(_unit_columns, (daily, weekly, rankdata(daily, axis=0)))
    same_day, same_week, next_day = daily.T @ daily, weekly.T @ weekly, ranks[:-1].T @ ranks[1:]
    is_hidden = (next_day > max(0.2, 5 / np.sqrt(len(daily)))) & (same_week - same_day > 0.1)
    if not is_hidden.any():
        return []
    late, early = np.unravel_index(np.argmax(np.where(is_hidden, next_day, 0)), is_hidden.shape)
    message = (
        f"The closes are not synchronous: {panel.names[early]} follows {panel.names[late]} a day later. Their daily "
        f"correlation is {same_day[late, early]:.2f} and their weekly one {same_week[late, early]:.2f}, so daily "
        'forecasts understate it. Set universe.frequency = "weekly".'
    )
    return [Alert("warning", "unsynchronised_closes", "universe", message)]


def _unit_columns(rows: Array) -> Array:
    return (rows - rows.mean(axis=0)) / rows.std(axis=0) / np.sqrt(len(rows))
