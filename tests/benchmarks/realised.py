"""The speed of the tick filters, the estimators and `cholesky_arma`, on one core."""

import warnings

import numpy as np
import polars as pl
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import covmodels
from covmodels.arrays import canonical_order
from covmodels.realised.arma import fit_arma
from covmodels.realised.estimators import ESTIMATORS, Grid
from covmodels.realised.filters import Ticks, filter_trades
from tests.benchmarks.measuring import show, timed
from tests.real_data import DATA

TRADES = DATA / "intraday" / "trades_4_stocks_5_days.parquet"
SESSION = Grid(9 * 3600 + 35 * 60, 16 * 3600)
N_ASSETS, N_DAYS = 17, 1260
# The two optimisers stop at different distances from one peak.
SAME_LIKELIHOOD = 0.01


def days_of(trades):
    """Each day's ticks by asset, in seconds since midnight in New York."""
    local = pl.col("timestamp").dt.convert_time_zone("America/New_York")
    trades = trades.select("asset", "price", day=local.dt.date(), seconds=local.dt.time().cast(pl.Int64) / 1e9)
    days = {}
    for (day, _), rows in trades.partition_by("day", "asset", as_dict=True).items():
        days.setdefault(day, []).append(Ticks(rows["seconds"].to_numpy(), rows["price"].to_numpy()))
    return list(days.values())


def ticks():
    if not TRADES.exists():
        show("filtering and estimating", f"skipped: {TRADES.name} is not installed")
        return
    reading, trades = timed(lambda: pl.read_parquet(TRADES), 3)
    show(f"merely reading {len(trades):,} trades", f"{reading:.2f} s")
    splitting, days = timed(lambda: days_of(trades))
    show("splitting them by day and asset", f"{splitting:.2f} s")
    for name, estimate in ESTIMATORS.items():

        def work(estimate=estimate):
            for day in days:
                estimate([filter_trades(raw, SESSION.start, SESSION.end).ticks for raw in day], SESSION)

        seconds, _ = timed(work, 3)
        rate = len(trades) / seconds / 1e6
        show(
            f"filtering and estimating, {name}", f"{seconds:.2f} s, {rate:.1f} million a second", "2 million", rate >= 2
        )


def simulated_days(rng):
    """Returns, and realised covariances from 77 intervals, of a market model with slow and fast volatility."""
    shocks = rng.standard_normal((2, N_DAYS, N_ASSETS + 1))
    logs = lfilter([0.06], [1, -0.985], shocks[0], axis=0) + lfilter([0.15], [1, -0.5], shocks[1], axis=0)
    parts = np.exp(logs)[:, None] * rng.standard_normal((N_DAYS, 77, N_ASSETS + 1)) * 1e-3
    intraday = parts[..., 1:] + parts[..., :1] * rng.uniform(0.6, 1.4, N_ASSETS)
    return intraday.sum(axis=1), intraday.transpose(0, 2, 1) @ intraday


def cholesky_arma():
    returns, realised = simulated_days(np.random.default_rng(0))
    ours, _ = timed(lambda: covmodels.fit("cholesky_arma", returns, realised=realised).forecast(21), 3)
    order = canonical_order(returns)
    elements = np.linalg.cholesky(realised[:, order[:, None], order])[:, *np.tril_indices(N_ASSETS)].T
    # statsmodels' optimiser does poorly on numbers as small as these, so both get standardised series.
    elements /= elements.std(axis=1, keepdims=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs, peaks = timed(lambda: [ARIMA(y, order=(2, 0, 1)).fit(cov_type="none").llf for y in elements])
    gains = np.array([fit_arma(y).loglikelihood for y in elements]) - peaks
    figure = f"{ours:.2f} s against {theirs:.1f} s: {theirs / ours:.0f} times"
    show(
        f"cholesky_arma, {N_ASSETS} assets, {N_DAYS} days, against statsmodels", figure, "20 times", theirs / ours >= 20
    )
    lower, higher = np.sum(gains < -SAME_LIKELIHOOD), np.sum(gains > SAME_LIKELIHOOD)
    figure = f"{lower} lower, {higher} higher; least {gains.min():+.3f}"
    show(f"log-likelihoods of its {len(gains)} fits, less statsmodels'", figure, "none lower", lower == 0)


if __name__ == "__main__":
    ticks()
    cholesky_arma()
