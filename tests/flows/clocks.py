"""Markets on different clocks, each with the true covariance of its return over about a month."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.signal import lfilter

from flows import read_forecast

ON_FRIDAYS = pl.col("date").dt.weekday() == 5
IN_DOLLARS = '[universe]\ncurrency = "USD"\n[assets.A01]\ncurrency = "EUR"\n'


@dataclass
class Market:
    prices: pl.DataFrame
    truth: np.ndarray
    horizon: int = 21
    settings: str = ""
    rates: pl.DataFrame | None = None

    def run(self, new_desk, choices='models = ["sample"]\nwarm_up = 0\n'):
        desk = new_desk(f"[forecast]\nhorizons = [{self.horizon}]\n{choices}{self.settings}")
        if self.rates is not None:
            desk.put(self.rates, "EURUSD=X.csv", "fx")
        return desk.put(self.prices, "prices.parquet").run()

    def errors(self, desk, model="combined"):
        """Of the volatilities, as shares, and of the correlations."""
        names = self.prices.columns[1:]
        forecast = read_forecast(desk.root, self.horizon, model=model).loc[names, names].to_numpy()
        ours, true = np.sqrt(forecast.diagonal()), np.sqrt(self.truth.diagonal())
        return ours / true - 1, forecast / np.outer(ours, ours) - self.truth / np.outer(true, true)


def alike(n_assets, correlation):
    return 1e-4 * (correlation + (1 - correlation) * np.eye(n_assets))


def draws(seed, covariance, n_days):
    return np.random.default_rng(seed).standard_normal((n_days, len(covariance))) @ np.linalg.cholesky(covariance).T


def priced(returns, weekmask="1111100"):
    """It begins on a Monday."""
    dates = np.busday_offset("2015-01-05", np.arange(len(returns)), weekmask=weekmask)
    prices = {f"A{k:02}": 100 * np.exp(column.cumsum()) for k, column in enumerate(returns.T)}
    return pl.DataFrame({"date": dates} | prices)


def staggered(seed, n_days=1260, n_assets=6, regions=None):
    """Three regions close a third of a day apart, region 0 first."""
    regions = np.arange(n_assets) % 3 if regions is None else np.array(regions)
    daily = alike(len(regions), 0.5) + 1.5e-5 * (regions[:, None] == regions)
    levels = draws(seed, daily / 3, 3 * n_days).cumsum(axis=0).reshape(n_days, 3, -1)
    closes = levels[:, regions, np.arange(len(regions))]
    return Market(priced(np.diff(closes, axis=0, prepend=0)), daily * (21 - np.abs(regions[:, None] - regions) / 3))


def smoothed(seed, n_days=1260):
    daily = alike(3, 0.5)
    lags = np.abs(np.arange(21)[:, None] - np.arange(21))
    returns = lfilter([1], [1, -0.3], draws(seed, daily, n_days), axis=0)
    return Market(priced(returns), daily * np.sum(0.3**lags) / (1 - 0.3**2))


def _in_euros(seed, n_days):
    """A stock, a bond and the euro; and the covariance of the stock with the bond in dollars."""
    daily = alike(3, 0.3) * np.outer([1, 0.3, 0.55], [1, 0.3, 0.55])
    mix = np.array([[1, 0, 0], [0, 1, 1]])
    return priced(draws(seed, daily, n_days)), 21 * mix @ daily @ mix.T


def late_rates(seed, n_days=1260):
    table, truth = _in_euros(seed, n_days)
    return Market(table[:, :3], truth, settings=IN_DOLLARS, rates=table[:-5].select("date", EURUSD=pl.col("A02") / 90))


def rates_of_the_days_start(seed, n_days=1260):
    table, truth = _in_euros(seed, n_days)
    end, start = pl.col("A02") / 90, (pl.col("A02") / 90).shift()
    high, low = 1.001 * pl.max_horizontal(start, end), 0.999 * pl.min_horizontal(start, end)
    bars = table.select("date", Open=start, High=high, Low=low, Close=start * 1.00002)[1:]
    return Market(table[:, :3], truth, settings=IN_DOLLARS, rates=bars)


def carried(seed, n_days=1260, is_renewed=ON_FRIDAYS):
    daily = alike(3, 0.8)
    prices = priced(draws(seed, daily, n_days)).with_columns(pl.when(is_renewed).then("A02").forward_fill())
    return Market(prices, 21 * daily)


def twice_a_week(seed, n_days=1260):
    return carried(seed, n_days, pl.col("date").dt.weekday().is_in([2, 5]))


def monthly(seed, n_days=1260):
    return carried(seed, n_days, pl.col("date").dt.month() != pl.col("date").dt.month().shift(-1))


def among_coins(seed, n_days=1260):
    """Two stocks, which make no news at weekends, and three coins."""
    daily, is_weekend = alike(5, 0.5), np.arange(n_days) % 7 > 4
    returns = draws(seed, daily, n_days)
    returns[is_weekend, :2] = 0
    days = np.where(np.minimum.outer(range(5), range(5)) < 2, 15, 21)
    prices = priced(returns, "1111111").with_columns(
        pl.when(pl.col("date").dt.weekday() < 6).then(pl.col("A00", "A01"))
    )
    return Market(prices, days * daily)


def stopped_on_monday(seed, n_days=1260):
    """Weekly. One feed stops on the last Monday."""
    daily = alike(3, 0.5)
    prices = priced(draws(seed, daily, n_days)).with_columns(pl.when(pl.int_range(n_days) < n_days - 4).then("A02"))
    return Market(prices, 20 * daily, 4, '[universe]\nfrequency = "weekly"\n')


MARKETS = [
    staggered,
    smoothed,
    late_rates,
    rates_of_the_days_start,
    carried,
    twice_a_week,
    monthly,
    among_coins,
    stopped_on_monday,
]
