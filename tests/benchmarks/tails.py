"""How often the value at risk is breached: python -m tests.benchmarks.tails [PANEL ...]

`combined` mixes the members that need no optimiser, so that thousands of daily origins take minutes.
"""

import sys

import numpy as np
from scipy.stats import norm

import covmodels
from covmodels.risk.decomposition import volatilities
from covmodels.risk.tails import tails
from tests.benchmarks.measuring import show
from tests.benchmarks.panels import WINDOW, log_returns

HORIZONS, N_ORIGINS, N_PORTFOLIOS = (1, 5, 21), 3000, 50
MEMBERS = ["sample", "ewma", "lm_ewma", "iewma_10", "iewma_21", "iewma_63", "iewma_250"]


def random_portfolios(n_assets):
    random = np.random.default_rng(0)
    long_short = random.normal(size=(n_assets, N_PORTFOLIOS))
    long_short -= long_short.mean(axis=0)
    return {
        "long-only": random.dirichlet(np.full(n_assets, 0.5), N_PORTFOLIOS).T,
        "long-short": 2 * long_short / np.abs(long_short).sum(axis=0),
    }


def forecasts(returns):
    """By row, a matrix for each horizon."""
    first, last = returns.index[[-N_ORIGINS - HORIZONS[-1], -HORIZONS[-1] - 1]]
    return {
        returns.index.get_loc(str(result.as_of)): [
            result.covariance(h).loc[returns.columns, returns.columns].to_numpy() for h in HORIZONS
        ]
        for result in covmodels.replay(returns, first, last, horizons=HORIZONS, models=MEMBERS)
    }


def judge(name, returns, matrices):
    moves = returns.fillna(0).to_numpy()
    for kind, weights in random_portfolios(returns.shape[1]).items():
        for layer, horizon in enumerate(HORIZONS):
            rows = []
            for row, own in matrices.items():
                deviations = volatilities(own[layer], weights)
                found = tails(moves[max(row + 1 - WINDOW, 0) : row + 1], weights, deviations, horizon)
                loss = -np.expm1(moves[row + 1 : row + 1 + horizon].sum(axis=0)) @ weights
                rows.append((loss, found.value_at_risk[-1], found.expected_shortfall[-1], norm.ppf(0.99) * deviations))
            losses, limits, shortfalls, normal = np.moveaxis(rows, 1, 0)
            is_breach = losses > limits
            rate, ratio = is_breach.mean(), losses[is_breach].mean() / shortfalls[is_breach].mean()
            figure = f"{rate:.2%} (normal {np.mean(losses > normal):.2%}); breach over shortfall {ratio:.2f}"
            target = ("0.7-1.3%; 0.9-1.1", 0.007 <= rate <= 0.013 and abs(ratio - 1) <= 0.1) if horizon == 1 else ()
            show(f"{name}, {kind}, {horizon} days, {len(rows)} origins", figure, *target)


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ("stocks", "etfs", "world"):
        table = log_returns(chosen)
        judge(chosen, table, forecasts(table))
