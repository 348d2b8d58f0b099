"""How good the factor form is: python -m tests.benchmarks.market_accuracy [rivals] [forms]

The rivals' scores under build/benchmarks are reused.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from threadpoolctl import threadpool_limits

import covmodels
from flows import read_forecast
from tests.benchmarks.accuracy import HORIZONS, against
from tests.benchmarks.measuring import show
from tests.benchmarks.nights import measured
from tests.benchmarks.panels import FOLDER, WINDOW, log_returns, panel
from tests.benchmarks.scorer import scores

N_DATES, N_EARNING, EVERY = 25, 8, 30
"""The first dates only earn the weights."""


def principal_factors(returns, half_life=np.inf):
    """Twenty components of the correlations, and a diagonal."""
    weights = 0.5 ** (np.arange(len(returns))[::-1] / half_life)
    rows = returns * np.sqrt(weights / weights.sum())[:, None]
    unit = rows / np.linalg.norm(rows, axis=0)
    loadings = rows.T @ eigh(unit @ unit.T, subset_by_index=[len(rows) - 20, len(rows) - 1])[1]
    return loadings @ loadings.T + np.diag(np.sum(rows**2, axis=0) - np.sum(loadings**2, axis=1))


def rivals():
    """Those that are not singular with more assets than days."""
    import precise
    from skfolio import moments

    def fitted(make, returns):
        return np.array(make().fit(returns).covariance_)

    def nonlinear(rate, returns):
        """Row by row it takes minutes a date, so its exponential average is formed in one product."""
        weights = (1 - rate) ** np.arange(len(returns))[::-1].clip(max=len(returns) - 1 / rate)
        estimator = precise.EwaNonlinearShrinkageCovariance(rate).fit(returns[:1])
        estimator._state |= {"cov": np.cov(returns.T, aweights=weights, bias=True), "n_samples": len(returns)}
        return estimator.covariance_

    unrepaired = moments.EmpiricalCovariance(nearest=False)
    return {
        "principal equal weights": principal_factors,
        "principal half-life 250": partial(principal_factors, half_life=250),
        "precise ewa 0.002": partial(nonlinear, 0.002),
        "skfolio ledoit-wolf": partial(fitted, partial(moments.LedoitWolf, nearest=False)),
        "skfolio denoise": partial(fitted, partial(moments.DenoiseCovariance, unrepaired, nearest=False)),
    } | {f"precise factor {r}": partial(fitted, partial(precise.FactorCovariance, 20, r)) for r in (0.001, 0.003)}


def completed(returns):
    """The rivals take no gaps. A missing return is its stock's beta times the market, plus noise of its own size."""
    market, is_seen = np.nanmean(returns, axis=1)[:, None], ~np.isnan(returns)
    explained = market * np.nansum(returns * market, axis=0) / np.sum(is_seen * market**2, axis=0)
    noise = np.nanstd(returns - explained, axis=0) * np.random.default_rng(0).standard_normal(returns.shape)
    return np.where(is_seen, returns, explained + noise)


def scored(ahead, model, as_of, by_horizon):
    is_seen = ~np.isnan(ahead).any(axis=0)
    return [
        {"as_of": as_of, "horizon": h, "model": model}
        | scores(by_horizon(h)[np.ix_(is_seen, is_seen)], ahead[:h, is_seen])
        for h in HORIZONS
    ]


def on_one_date(root, returns, as_of):
    path = FOLDER / f"scores of rivals {as_of}.parquet"
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        own = returns[read_forecast(root, as_of=as_of).columns].astype(float)
        ahead, rows = own[str(as_of) :].to_numpy()[1:64], []
        if not path.exists():
            past = completed(own[: str(as_of)].to_numpy()[-WINDOW:])
            for name, estimate in rivals().items():
                rows += scored(ahead, name, as_of, partial(np.multiply, estimate(100 * past) / 1e4))
            pd.DataFrame(rows).to_parquet(path)
        ours = scored(ahead, "combined", as_of, lambda h: read_forecast(root, h, as_of=as_of).to_numpy())
    return pd.concat([pd.read_parquet(path), pd.DataFrame(ours)])


def against_rivals(pool):
    desk, days = panel("market_3000", folder="market accuracy", fresh=True)
    dates = days[-81::-EVERY][:N_DATES][::-1]
    measured(desk, "backfill", "--from", dates[0], "--to", dates[-1], "--every", EVERY)
    dates = dates[N_EARNING:]
    table = pd.concat(pool.map(partial(on_one_date, desk.root, log_returns("market_3000")), dates))
    for horizon, rows in table.groupby("horizon"):
        losses = rows.pivot(index="as_of", columns="model", values="qlike")
        biases = np.sqrt(rows.groupby("model")["least_ratio"].mean())
        show(f"3,000 stocks, horizon {horizon}, {len(dates)} dates from {dates[0]}", f"{losses['combined'].mean():.4f}")
        against(losses["combined"], losses.drop(columns="combined"), -(-horizon // EVERY))
        show("    minimum-variance bias", f"{biases['combined']:.2f}", "under 1.5", biases["combined"] < 1.5)
        show("    the rivals' least", f"{biases.drop('combined').min():.2f}")


def in_one_form(factors_above):
    """On every 21st day. The first twelve dates earn the weights."""
    returns, rows = log_returns("market_800"), []
    days = returns.index[WINDOW - 1 : -63 : 21]
    with threadpool_limits(1):
        for result in covmodels.replay(returns, days[0], days[-1], 21, horizons=HORIZONS, factors_above=factors_above):
            if result.as_of >= days[12]:
                ahead = returns[result.assets][result.as_of :].to_numpy()[1:64]
                rows += scored(
                    ahead, "combined", result.as_of, lambda h, result=result: result.covariance(h).to_numpy()
                )
    return pd.DataFrame(rows).groupby("horizon")["qlike"].agg(["mean", "count"])


def against_full_matrices(pool):
    full, factored = pool.map(in_one_form, (1000, 500))
    for horizon, gap in (factored["mean"] - full["mean"]).items():
        what = f"800 stocks, horizon {horizon}, {full['count'][horizon]} dates: factor form less full"
        show(what, f"{gap:+.4f}, on {full['mean'][horizon]:.4f}", "at most 0.02", gap <= 0.02)


if __name__ == "__main__":
    with ProcessPoolExecutor(2, get_context("spawn")) as workers:
        for part in sys.argv[1:] or ("rivals", "forms"):
            {"rivals": against_rivals, "forms": against_full_matrices}[part](workers)
