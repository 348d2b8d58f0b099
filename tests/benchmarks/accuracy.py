"""How good `combined` is, from the product's own stored scores: python -m tests.benchmarks.accuracy [PANEL ...]

A backfill that is already under build/benchmarks is reused. Delete that folder after changing a model.
"""

import sys

import numpy as np
import polars as pl
import pytest

from covmodels.evaluation import min_variance, qlike
from tests.benchmarks.measuring import show
from tests.benchmarks.panels import WINDOW, panel
from tests.flows.direct import bypass_prefect

HORIZONS = (1, 21, 63)
IN_PERCENT = np.log(1e4)
YARDSTICKS = ("combined", "equal", "inverse_mse")


def losses(desk, horizon, loss, since):
    query = "from scores where horizon = ? and loss = ? and as_of >= ? order by as_of"
    return desk.sql(query, horizon, loss, since).pivot("model", index="as_of", values="value").drop_nulls()


def cm_iewma(desk, origins):
    """The peer's one-day QLIKE and minimum variance on each origin."""
    from cvx.covariance.combination import from_ewmas

    returns = 100 * desk.sql("from returns").to_pandas().pivot(index="date", columns="asset", values="excess_return")
    pairs = [(10, 21), (21, 63), (63, 125), (125, 250), (250, 500)]
    experts = from_ewmas(returns, pairs, min_periods_vola=100, min_periods_cov=3 * returns.shape[1], clip_at=4.2)
    matrices = {result.time.date(): result.covariance.to_numpy() for result in experts.solve(window=10) if result}
    following = returns.shift(-1).loc[[str(day) for day in origins]].to_numpy()
    forecasts, realised = np.array([matrices[day] for day in origins]), following[:, :, None] * following[:, None]
    return qlike(forecasts, realised), min_variance(forecasts, realised) / 1e4


def volatility(variances, horizon):
    return f"{np.sqrt(np.mean(np.asarray(variances)) * 252 / horizon):.2%}"


def halves(values):
    return ", ".join(f"{np.mean(half):+.3f}" for half in np.array_split(np.asarray(values), 2))


def bias(desk, horizon, since):
    query = """select portfolio, sqrt(avg((log_return / forecast_annualised_volatility) ** 2) * 252 / $1)
        from portfolio_outcomes where horizon = $1 and as_of >= $2 group by 1 order by 1"""
    return ", ".join(f"{name} {value:.2f}" for name, value in desk.sql(query, horizon, since).rows())


def compare(name):
    desk, days = panel(name)
    since = days[WINDOW - 1 :: 5][100]
    desk.backfill(days[WINDOW - 1], days[-1], every=5)
    for horizon in HORIZONS:
        table, variances = losses(desk, horizon, "qlike", since), losses(desk, horizon, "min_variance", since)
        means = (table.drop("as_of").mean() + IN_PERCENT).row(0, named=True)
        best = min((model for model in means if model not in YARDSTICKS), key=means.get)
        rivals = {model: (table[model] - table["combined"], variances[model]) for model in (best, *YARDSTICKS[1:])}
        if horizon == 1:
            peer, peer_variances = cm_iewma(desk, table["as_of"].to_list())
            rivals["CM-IEWMA"] = peer - IN_PERCENT - table["combined"].to_numpy(), peer_variances
        least = volatility(variances["combined"], horizon)
        print(
            f"{name}, {horizon} days, {table.height} dates: combined {means['combined']:.3f}; "
            f"minimum variance {least}; bias {bias(desk, horizon, since)}"
        )
        for model, (gap, own) in rivals.items():
            figure = f"{means['combined'] + gap.mean():.3f} (by half {halves(gap)}); {volatility(own, horizon)}"
            show(f"  {model}", figure, "above combined", gap.mean() > 0)


def index():
    desk, _ = panel("471")
    if not desk.workspace.store.exists():
        desk.put(pl.read_parquet(desk.workspace.inbox / "daily" / "panel.parquet")[:-5], "panel.parquet").run()
    since = desk.column("select distinct as_of from weights order by 1")[25]
    for horizon in HORIZONS:
        table, variances = losses(desk, horizon, "qlike", since), losses(desk, horizon, "min_variance", since)
        means = (table.drop("as_of").mean() + IN_PERCENT).row(0, named=True)
        best = min((model for model in means if model not in YARDSTICKS), key=means.get)
        print(f"471 stocks, {horizon} days, {table.height} dates from {since}; bias {bias(desk, horizon, since)}")
        for model in dict.fromkeys(("combined", "equal", best, "shrinkage", "lm_ewma")):
            show(f"  {model}", f"{means[model]:.3f}; {volatility(variances[model], horizon)}")
        show(
            "  ewma (singular at this size, so no default member)", plain_ewma(desk, table["as_of"].to_list(), horizon)
        )


def plain_ewma(desk, origins, horizon):
    import covmodels

    table = desk.sql("from returns").pivot("asset", index="date", values="excess_return").sort("date").drop_nulls()
    returns, values = table.drop("date").to_numpy(), []
    for end in (table["date"].search_sorted(day) + 1 for day in origins):
        forecast, ahead = (
            covmodels.fit("ewma", returns[max(end - WINDOW, 0) : end]).forecast(horizon),
            returns[end : end + horizon],
        )
        values.append((qlike(forecast, ahead.T @ ahead, horizon), min_variance(forecast, ahead.T @ ahead)))
    scores, variances = np.transpose(values)
    return f"{scores.mean() + IN_PERCENT:.3g}; {volatility(variances, horizon)}"


if __name__ == "__main__":
    bypass_prefect(pytest.MonkeyPatch())
    print("QLIKE in percent returns (a rival's excess over combined in each half); minimum-variance volatility")
    for chosen in sys.argv[1:] or ("stocks", "etfs", "industries", "471"):
        index() if chosen == "471" else compare(chosen)
