"""A small market whose covariance is known, with the noise and faults of real ticks, and with option chains."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.special import ndtr

from covmodels.arrays import Array
from covmodels.implied.black_scholes import d1, forward_price
from flows.quality.exchange import Exchange
from flows.quality.sessions import microseconds
from flows.workspace import Workspace

SETTINGS = """\
# Demo: a SIMULATED market. No price, tick or option here is real.
# truth.parquet holds each day's true covariance from close to close.

[universe]
market = "SIM_INDEX"
calendar = "XNYS"

[forecast]
warm_up = 250

[feeds.rates]
unit = "percent"
"""
_NAMES = ("SIM_A", "SIM_B", "SIM_C", "SIM_D", "SIM_INDEX")
_BETAS = np.array([0.7, 0.9, 1.1, 1.3, 1.0])
_USUAL_VOLATILITIES = np.array([0.15, 0.18, 0.2, 0.25, 0.01, 0.16])
"""A year: each series' own, and then the common factor's."""
_TRADES_A_DAY = (400, 800, 1200, 600, 2000)
_FIRST, _LAST = date(2021, 1, 4), date(2024, 6, 28)
_OVERNIGHT_SHARE, _PERSISTENCE, _LOG_VARIANCE_SPREAD = 0.2, 0.98, 0.6
_RATE, _RISK_PREMIUM, _MARKET_SLOPE = 0.03, 1.2, 0.5
_EXPIRY_DAYS = (14, 45, 140, 380)
_DAYS_OF_OPTIONS = 520
_STEP = 2


def write_market(workspace: Workspace) -> None:
    random, exchange = np.random.default_rng(2024), Exchange("XNYS")
    days: list[date] = exchange.sessions(_FIRST, _LAST).tolist()
    loadings, state, level = (
        np.column_stack([np.eye(len(_NAMES)), _BETAS]),
        np.zeros(6),
        np.full(len(_NAMES), np.log(100)),
    )
    closes, ticks, options, truth = [], [], [], []
    for number, day in enumerate(days):
        shocks = 0.6 * random.standard_normal() + 0.8 * random.standard_normal(6)
        state = _PERSISTENCE * state + _LOG_VARIANCE_SPREAD * np.sqrt(1 - _PERSISTENCE**2) * shocks
        variances = _USUAL_VOLATILITIES**2 / 252 * np.exp(state - _LOG_VARIANCE_SPREAD**2 / 2)
        opens, ends = map(microseconds, exchange.hours(day))
        n_steps = (ends - opens) // (_STEP * 10**6)
        shares = np.append(_OVERNIGHT_SHARE, np.full(n_steps, (1 - _OVERNIGHT_SHARE) / n_steps))
        path = level + np.cumsum(
            random.standard_normal((n_steps + 1, 6)) * np.sqrt(np.outer(shares, variances)) @ loadings.T, axis=0
        )
        level = path[-1]
        closes.append([day, *np.exp(level).round(4).tolist()])
        ticks += [_trades(random, k, path[:, k], opens) for k in range(len(_NAMES))]
        truth.append((loadings * variances) @ loadings.T)
        if number >= len(days) - _DAYS_OF_OPTIONS:
            options += [
                _chains(day, expiry, np.exp(level), _expected(state, expiry), loadings) for expiry in _EXPIRY_DAYS
            ]
    inbox = workspace.inbox
    pl.DataFrame(closes, schema=["date", *_NAMES], orient="row").write_csv(inbox / "daily" / "simulated_closes.csv")
    pl.DataFrame({"date": days, "USD": 100 * _RATE}).write_csv(inbox / "rates" / "simulated_rate.csv")
    trades = pl.concat(ticks).with_columns(pl.col("timestamp").cast(pl.Datetime("us", "UTC")))
    trades.write_parquet(inbox / "intraday" / "simulated_trades.parquet")
    pl.concat(options).write_parquet(inbox / "options" / "simulated_chains.parquet")
    labels = [(day, a, b) for day in days for a in _NAMES for b in _NAMES]
    table = pl.DataFrame(labels, schema=["date", "asset_i", "asset_j"], orient="row")
    table.with_columns(covariance=np.ravel(truth)).write_parquet(workspace.root / "truth.parquet")


def _trades(random: np.random.Generator, asset: int, path: Array, opens: int) -> pl.DataFrame:
    """Most come near the open and the close. Each bounces by a basis point or so, and one in 2,000 is misprinted."""
    moments = np.sort(random.beta(0.8, 0.8, random.poisson(_TRADES_A_DAY[asset]))) * (len(path) - 1)
    prices = np.exp(path[moments.astype(int)] + 1e-4 * random.standard_normal(len(moments)))
    prices *= np.where(random.random(len(moments)) < 0.0005, random.choice([0, 0.9, 1.05], len(moments)), 1)
    times = opens + (moments * _STEP * 1000).astype(np.int64) * 1000
    return pl.DataFrame({"timestamp": times, "asset": _NAMES[asset], "price": prices.round(3)})


def _expected(state: Array, calendar_days: int) -> Array:
    """Each component's expected variance up to an expiry."""
    fading = _PERSISTENCE ** np.arange(1, calendar_days * 252 // 365 + 1)[:, None]
    levels = np.exp(fading * state - fading**2 * _LOG_VARIANCE_SPREAD**2 / 2).mean(axis=0)
    return _USUAL_VOLATILITIES**2 * levels * calendar_days / 365


def _chains(day: date, calendar_days: int, spots: Array, variances: Array, loadings: Array) -> pl.DataFrame:
    """The smile tilts with the cube of the correlation with the market, as the theory of implied betas has it."""
    years, totals, parts = calendar_days / 365, loadings**2 @ variances, []
    slopes = _MARKET_SLOPE * (_BETAS**2 * variances[-1] / totals) ** 1.5
    for name, spot, deviation, slope in zip(_NAMES, spots, np.sqrt(_RISK_PREMIUM * totals), slopes, strict=True):
        forward = spot * np.exp(_RATE * years)
        strikes = np.tile((forward * np.exp(np.linspace(-2, 1.6, 10) * deviation)).round(1), 2)
        is_call = np.arange(20) < 10
        smile = deviation * (1 + slope * (ndtr(d1(forward, strikes, deviation)) - 0.5))
        prices = forward_price(forward, strikes, smile, is_call) * np.exp(-_RATE * years)
        quotes = {"strike": strikes, "bid": (0.99 * prices).round(3), "ask": (1.01 * prices + 0.001).round(3)}
        labels = {
            "date": day,
            "asset": name,
            "expiry": day + timedelta(calendar_days),
            "type": np.where(is_call, "call", "put"),
        }
        parts.append(pl.DataFrame(labels | quotes | {"underlying_price": round(spot, 4)}))
    return pl.concat(parts)
