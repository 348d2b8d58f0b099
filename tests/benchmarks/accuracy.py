"""How good `combined` is, beside its members and other libraries: python -m tests.benchmarks.accuracy [PANEL ...]

Scores that are already under build/benchmarks are reused. Delete them after changing a model.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import covmodels
from covmodels.evaluation import diebold_mariano, long_only_weights, min_variance_weights
from tests.benchmarks.measuring import show
from tests.benchmarks.panels import FOLDER, WINDOW, bars, log_returns
from tests.benchmarks.peers import peers, repaired
from tests.benchmarks.scorer import scores, turnover

HORIZONS = (1, 21, 63)
PANELS, WITH_PEERS = ("stocks", "bars", "industries", "world", "etfs"), {"stocks": 20, "bars": 300}
COMBINATIONS = ["combined", "equal", "inverse_mse"]


def origins_of(name, returns):
    """All of them, the step between them, and the first that is judged."""
    if name == "bars":
        return returns["2005-01-03":"2023-12-01"].index[::21], 21, pd.Timestamp("2007")
    days = returns.index[WINDOW - 1 :: 5]
    return days, 5, days[100]


def scored(returns, as_of, horizon, model, forecast):
    ahead = returns[as_of:].to_numpy()[1 : 1 + horizon]
    # A closed market's move comes with its next day, which is right for a sum but not for one day.
    if len(ahead) < horizon or (horizon == 1 and np.isnan(ahead).any()):
        return []
    return [{"as_of": as_of, "horizon": horizon, "model": model} | scores(forecast, np.nan_to_num(ahead))]


def of_covcast(name, returns):
    (days, every, since), rows = origins_of(name, returns), []
    for result in covmodels.replay(returns, days[0], days[-1], every, bars=bars() if name == "bars" else None):
        for horizon in result.horizons if result.as_of >= since else ():
            for model in (*COMBINATIONS, *covmodels.model_names()):
                try:
                    forecast = result.covariance(horizon, model=model).to_numpy()
                except ValueError:
                    continue
                found = scored(returns[result.assets], result.as_of, horizon, model, forecast)
                if found and model == "combined":
                    found[0] |= {"least": min_variance_weights(forecast), "long_only": long_only_weights(forecast)}
                rows += found
    return rows


def of_peer(name, returns, model):
    days, _, since = origins_of(name, returns)
    days = days[days >= since]
    return [
        row
        for day, one_day in zip(days, peers(returns.shape[1])[model](100 * returns, days), strict=True)
        for horizon in HORIZONS
        for row in scored(returns, day, horizon, model, horizon * repaired(one_day) / 1e4)
    ]


def table_of(name, peer=None):
    path = FOLDER / f"scores {name} {peer or 'covcast'}.parquet"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        returns = log_returns(name)
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            pd.DataFrame(of_peer(name, returns, peer) if peer else of_covcast(name, returns)).to_parquet(path)
    return pd.read_parquet(path)


def by_half(values, form="+.3f"):
    return ", ".join(f"{np.mean(half):{form}}" for half in np.array_split(np.asarray(values), 2))


def report(name, table, rivals):
    for horizon, rows in table.groupby("horizon"):
        own = rows[rows["model"] == "combined"]
        volatility, least, equal = np.sqrt(own[["least_variance", "least_ratio", "equal_ratio"]].mean())
        print(
            f"{name}, horizon {horizon}, {len(own)} dates: minimum-variance volatility {volatility:.2%}, "
            f"bias {least:.2f}, turnover {turnover(np.stack(own['least'])):.3f} "
            f"({turnover(np.stack(own['long_only'])):.3f} long-only); equal-weighted bias {equal:.2f}"
        )
        for loss in ("qlike", "qlike_of_sum")[: 1 + (horizon > 1)]:
            losses = rows.pivot(index="as_of", columns="model", values=loss).dropna(axis=1)
            members = losses.mean().drop(COMBINATIONS, errors="ignore")
            mine, best = losses["combined"], members.idxmin()
            rank = 1 + (members < mine.mean()).sum()
            show(f"  {loss}", f"{mine.mean():.4f} (by half {by_half(mine, '.3f')}); rank {rank}")
            for model in (best, "equal"):
                show(f"    {model}", f"{losses[model].mean():.4f} (by half {by_half(losses[model] - mine)})")
            if rivals is not None and horizon in HORIZONS:
                theirs = rivals[rivals["horizon"] == horizon].pivot(index="as_of", columns="model", values=loss)
                against(mine, theirs, -(-horizon // (21 if name == "bars" else 5)))


def against(mine, theirs, overlap):
    means = theirs.mean()
    for model in means.groupby(lambda model: model.split()[0]).idxmin():
        test = diebold_mariano(theirs[model].to_numpy(), mine.to_numpy(), overlap)
        figure = f"{means[model]:.4f} (t = {test.statistic:.1f}, p = {test.p_value:.1g})"
        show(f"    {model}", figure, "above combined", means[model] > mine.mean())


if __name__ == "__main__":
    chosen = sys.argv[1:] or PANELS
    with ProcessPoolExecutor(2) as pool:
        ours = {name: pool.submit(table_of, name) for name in chosen}
        others = {
            name: [pool.submit(table_of, name, own) for own in peers(WITH_PEERS[name])]
            for name in WITH_PEERS.keys() & chosen
        }
        print("QLIKE in percent returns, against the days' products and against the horizon's whole return")
        for name in chosen:
            report(
                name, ours[name].result(), pd.concat(own.result() for own in others[name]) if name in others else None
            )
