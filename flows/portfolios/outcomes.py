"""How the portfolios fared over each horizon that has matured."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from covmodels.engine.history.known import History
from covmodels.engine.history.track import Moves
from covmodels.factors.matrix import among
from covmodels.risk.decomposition import volatilities
from flows.portfolios.market import laid_out
from flows.store.database import Database
from flows.store.matrices import read_many
from flows.store.risk import add_outcomes, covered_holdings


def realise(db: Database, history: History, matured: Sequence[tuple[date, int, date, list[str]]]) -> None:
    """The return is of all that was covered. The variances are of the assets that were seen throughout."""
    dates, returns, outcomes = sorted({row[0] for row in matured}), [], []
    forecasts, realised = read_many(db, dates, "forecast", "combined"), read_many(db, dates, "realised", "daily")
    holdings = covered_holdings(db, dates)
    for as_of, horizon, matured_on, portfolios in matured:
        held, moves, first = holdings.filter(as_of=as_of), history.moves(matured_on), history.timeline.index(as_of)
        assets, forecast = forecasts[as_of][horizon]
        names = assets + sorted({*held["asset"].unique()} - {*assets})
        weights, keys = (
            laid_out(held, names, portfolios),
            [{"as_of": as_of, "horizon": horizon, "portfolio": name} for name in portfolios],
        )
        moved = np.array([_between(moves[name], first, first + horizon) if name in moves else 0.0 for name in names])
        returns += [key | {"simple_return": own} for key, own in zip(keys, np.expm1(moved) @ weights, strict=True)]
        if seen := realised[as_of].get(horizon):
            rows = np.flatnonzero(np.isin(assets, seen.assets))
            columns = {
                "forecast_variance": volatilities(among(forecast, rows), weights[rows]) ** 2,
                "realised_variance": volatilities(seen.matrix, weights[rows]) ** 2,
                "log_return": moved[rows] @ weights[rows],
            }
            outcomes += [
                key | {"matured_on": matured_on} | {name: own[k] for name, own in columns.items()}
                for k, key in enumerate(keys)
                if columns["forecast_variance"][k] > 0
            ]
    add_outcomes(db, returns, outcomes)


def _between(moves: Moves, first: int, last: int) -> float:
    """A move across a gap is spread evenly, and a price that has stopped stays where it was."""
    start, stop = (
        max(int(np.searchsorted(moves.ends, first, "right")) - 1, 0),
        int(np.searchsorted(moves.ends, last)) + 1,
    )
    ends = moves.ends[start:stop]
    if len(ends) < 2:
        return 0.0
    levels = np.append(0, np.nancumsum(moves.excess[start : start + len(ends) - 1]))
    return float(np.diff(np.interp([first, last], ends, levels))[0])
