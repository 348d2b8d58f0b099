"""Ticks, closes and option chains whose truth is known, and a slow, obvious realised covariance."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from scipy.stats import norm

from flows.cleaning.exchange import Exchange
from tests.flows.desk import as_date

NEW_YORK = ZoneInfo("America/New_York")
STANDARD = '[intraday]\nestimator = "standard"\n'
LOCAL = '[feeds.intraday]\ntimezone = "America/New_York"\n'
DAY_VARIANCE, NIGHT_VARIANCE, CORRELATION = 1e-4, 0.5e-4, 0.5


def at(day, clock):
    return datetime.combine(as_date(day), time.fromisoformat(clock), NEW_YORK)


def sessions(n_days, first="2023-01-03"):
    return Exchange("XNYS").sessions(as_date(first), as_date(first) + timedelta(2 * n_days + 9))[:n_days].tolist()


def market(days, assets=("A", "B", "C"), seconds=60, seed=0, opens="09:30", closes="16:00", late=7):
    """Trades that come `late` seconds into each step, and the days' closing prices."""
    random, level, trades, last = np.random.default_rng(seed), np.full(len(assets), np.log(100)), [], []
    for day in days:
        offsets = np.arange(late, (at(day, closes) - at(day, opens)).seconds + 1, seconds)
        variances = np.append(NIGHT_VARIANCE, np.full(len(offsets) - 1, DAY_VARIANCE * seconds / 23400))
        common, own = random.standard_normal((len(offsets), 1)), random.standard_normal((len(offsets), len(assets)))
        shocks = np.sqrt(CORRELATION) * common + np.sqrt(1 - CORRELATION) * own
        path = level + np.cumsum(shocks * np.sqrt(variances)[:, None], axis=0)
        level, prices = path[-1], np.exp(path).round(4)
        stamps = (int(at(day, opens).timestamp()) + offsets) * 10**6
        trades.append(pl.DataFrame({"timestamp": stamps} | dict(zip(assets, prices.T, strict=True))))
        last.append([as_date(day), *prices[-1]])
    wide = pl.concat(trades).with_columns(pl.col("timestamp").cast(pl.Datetime("us", "UTC")))
    long = wide.unpivot(index="timestamp", variable_name="asset", value_name="price")
    return long.sort("timestamp", "asset"), pl.DataFrame(last, schema=["date", *assets], orient="row")


def wall_clock(trades):
    return trades.with_columns(pl.col("timestamp").dt.convert_time_zone(NEW_YORK.key).dt.replace_time_zone(None))


def slow_matrix(trades, day, first="09:35", last="16:00"):
    """From the previous tick, every five minutes. Before an asset's first tick, that tick stands in."""
    start, end, returns = at(day, first), at(day, last), []
    grid = [start + timedelta(minutes=5 * k) for k in range((end - start).seconds // 300 + 1)]
    for name in sorted(set(trades["asset"])):
        own = trades.filter(asset=name).select("timestamp", "price").rows()
        ticks = [(moment, price) for moment, price in own if start <= moment <= end]
        prices = [next((price for moment, price in reversed(ticks) if moment <= now), ticks[0][1]) for now in grid]
        returns.append(np.diff(np.log(prices)))
    return np.array(returns) @ np.array(returns).T


def square(desk, rows, *parameters):
    values = desk.column(f"select covariance from {rows} order by asset_i, asset_j", *parameters)
    return np.reshape(values, (round(len(values) ** 0.5),) * 2)


def stored(desk, day):
    return square(desk, "realised_daily where date = ?", as_date(day))


def removed(desk, asset):
    return dict(desk.sql("select rule, sum(n_ticks)::int from tick_counts where asset = ? group by 1", asset).rows())


def chain(day, asset, volatility, tilt=0.0, days=(30, 120), rate=0.0):
    """Black-Scholes prices at a spot of 100. A positive `tilt` makes low strikes dear."""
    rows = []
    for n_days in days:
        years = n_days / 365
        distances, forward = np.linspace(-2, 2, 11), 100 * np.exp(rate * years)
        strikes = (100 * np.exp(distances * volatility * np.sqrt(years))).round(2)
        deviations = volatility * np.sqrt(years) * (1 + tilt * (norm.cdf(-distances) - 0.5))
        upper = np.log(forward / strikes) / deviations + deviations / 2
        calls = forward * norm.cdf(upper) - strikes * norm.cdf(upper - deviations)
        for side, prices in (("call", calls), ("put", calls - forward + strikes)):
            rows += [
                (as_date(day), asset, as_date(day) + timedelta(n_days), side, strike, 0.999 * mid, 1.001 * mid, 100.0)
                for strike, mid in zip(strikes, prices * np.exp(-rate * years), strict=True)
            ]
    names = ["date", "asset", "expiry", "type", "strike", "bid", "ask", "underlying_price"]
    return pl.DataFrame(rows, schema=names, orient="row")
