"""One date's stored forecast, as the portfolios need it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from covmodels.arrays import Array
from covmodels.engine.history.known import History
from covmodels.risk.operators import Bordered
from covmodels.risk.outside import Projection
from flows.store.matrices import Named


@dataclass(frozen=True)
class Market:
    as_of: date
    names: list[str]
    """The forecast's assets, and then the series that were added to them."""
    matrices: dict[int, Bordered]
    """By horizon."""
    n_assets: int

    @property
    def outside_cells(self) -> pl.DataFrame:
        others, count = self.names[self.n_assets :], len(self.matrices)
        cells = {
            "horizon": np.repeat(list(self.matrices), len(others) * len(self.names)),
            "series": pl.Series(others * (len(self.names) * count), dtype=pl.String),
            "asset": pl.Series([name for name in self.names for _ in others] * count, dtype=pl.String),
            "covariance": np.ravel([matrix.columns for matrix in self.matrices.values()]),
        }
        return pl.DataFrame(cells).select(pl.lit(self.as_of).alias("as_of"), pl.all())


def stored_market(as_of: date, forecasts: Mapping[int, Named], outside: pl.DataFrame) -> Market:
    """`outside` holds that date's cells of the added series."""
    assets, others = next(iter(forecasts.values())).assets, sorted({*outside["series"]})
    cells = {(horizon, series, name): value for _, horizon, series, name, value in outside.rows()}
    matrices = {
        horizon: Bordered(
            own.matrix, np.array([[cells[horizon, other, name] for other in others] for name in assets + others])
        )
        for horizon, own in forecasts.items()
    }
    return Market(as_of, assets + others, matrices, len(assets))


def prepared_market(
    history: History, as_of: date, stored: Mapping[int, Named], others: Collection[str]
) -> tuple[Market, Array]:
    """With those of the `others` that have prices, and with the window's returns of every series in it."""
    assets, moves = next(iter(stored.values()))[0], history.moves(as_of)
    outside = {
        name for name in others if name in moves and len(moves[name].ends) and history.is_listed(name, as_of)
    } - {*assets}
    names = assets + sorted(outside and outside - history.membership(as_of).left_out.keys())
    # An asset whose data has since been taken away adds nothing to the tails' shape.
    known = [k for k, name in enumerate(names) if name in moves and len(moves[name].ends) > 1]
    filled = (
        history.panel(as_of, [names[k] for k in known], history.periods.window).complete if known else np.empty((0, 0))
    )
    returns = np.zeros((len(filled), len(names)))
    returns[:, known] = filled
    matrices = {horizon: Bordered(own.matrix, np.empty((len(assets), 0))) for horizon, own in stored.items()}
    if len(names) > len(assets):
        projection = Projection.of(returns[:, : len(assets)], returns[:, len(assets) :])
        matrices = {h: Bordered(own.matrix, projection.columns(own.matrix, h)) for h, own in stored.items()}
    return Market(as_of, names, matrices, len(assets)), returns


def laid_out(holdings: pl.DataFrame, names: Sequence[str], portfolios: Sequence[str | None]) -> Array:
    """N x P weights. Holdings of other assets or portfolios are left out."""
    rows = {name: k for k, name in enumerate(names)}
    columns: dict[str | None, int] = {name: k for k, name in enumerate(dict.fromkeys(portfolios))}
    # The last row and column take what is left out.
    weights = np.zeros((len(rows) + 1, len(columns) + 1))
    i, j = (
        [own.get(name, -1) for name in holdings[key].to_list()]
        for own, key in ((rows, "asset"), (columns, "portfolio"))
    )
    weights[i, j] = np.nan_to_num(holdings["weight"].to_numpy())
    return weights[:-1, [columns[name] for name in portfolios]]
