"""A small market whose covariance is known, with the noise and faults of real ticks, and with option chains."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.special import ndtr

from covmodels.arrays import Array
from covmodels.implied.black_scholes import d1, forward_price
from flows.cleaning.exchange import Exchange
from flows.cleaning.intraday.sessions import microseconds
from flows.workspace.paths import Workspace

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
_TRADES_A_DAY = (300, 500, 800, 400, 1200)
_FIRST, _LAST = date(2021, 1, 4), date(2024, 6, 28)
_OVERNIGHT_SHARE, _PERSISTENCE, _LOG_VARIANCE_SPREAD = 0.2, 0.98, 0.6
_RATE, _RISK_PREMIUM, _MARKET_SLOPE = 0.03, 1.2, 0.5
_EXPIRY_DAYS = (14, 90, 380)
_DAYS_OF_OPTIONS = 560
_STEP_SECONDS = 5
_LOADINGS = np.column_stack([np.eye(len(_NAMES)), _BETAS])
_N_COMPONENTS = len(_USUAL_VOLATILITIES)


def write_market(workspace: Workspace, first: date = _FIRST) -> None:
    random, exchange = np.random.default_rng(2024), Exchange("XNYS")
    days: list[date] = exchange.sessions(first, _LAST).tolist()
    state: Array = np.zeros(_N_COMPONENTS)
    level = np.full(len(_NAMES), np.log(100))
    closes, ticks, options, truth = [], [], [], []
    for number, day in enumerate(days):
        shocks = 0.6 * random.standard_normal() + 0.8 * random.standard_normal(_N_COMPONENTS)
        state = _PERSISTENCE * state + _LOG_VARIANCE_SPREAD * np.sqrt(1 - _PERSISTENCE**2) * shocks
        variances = _USUAL_VOLATILITIES**2 / 252 * np.exp(state - _LOG_VARIANCE_SPREAD**2 / 2)
        opens, ends = map(microseconds, exchange.hours(day))
        path = level + _moves(random, variances, (ends - opens) // (_STEP_SECONDS * 10**6))
        level = path[-1]
        closes.append([day, *np.exp(level).round(4).tolist()])
        ticks += [_trades(random, k, path[:, k], opens) for k in range(len(_NAMES))]
        truth.append((_LOADINGS * variances) @ _LOADINGS.T)
        if number >= len(days) - _DAYS_OF_OPTIONS:
            options += [_chains(day, expiry, np.exp(level), _expected(state, expiry)) for expiry in _EXPIRY_DAYS]
    inbox = workspace.inbox
    pl.DataFrame(closes, schema=["date", *_NAMES], orient="row").write_csv(inbox / "daily" / "simulated_closes.csv")
    pl.DataFrame({"date": days, "USD": 100 * _RATE}).write_csv(inbox / "rates" / "simulated_rate.csv")
    _joined(ticks).write_parquet(inbox / "intraday" / "simulated_trades.parquet")
    _joined(options).write_parquet(inbox / "options" / "simulated_chains.parquet")
    labels = [(day, a, b) for day in days for a in _NAMES for b in _NAMES]
    table = pl.DataFrame(labels, schema=["date", "asset_i", "asset_j"], orient="row")
    table.with_columns(covariance=np.ravel(truth)).write_parquet(workspace.root / "truth.parquet")


def _joined(parts: list[dict[str, np.ndarray]]) -> pl.DataFrame:
    rows = pl.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    names = pl.col("asset").replace_strict(dict(enumerate(_NAMES)))
    return rows.with_columns(names, pl.selectors.datetime().dt.replace_time_zone("UTC"))


def _moves(random: np.random.Generator, variances: Array, n_steps: int) -> Array:
    """Log prices since the last close: at the open, and after each step."""
    shares = np.append(_OVERNIGHT_SHARE, np.full(n_steps, (1 - _OVERNIGHT_SHARE) / n_steps))
    components = random.standard_normal((n_steps + 1, _N_COMPONENTS)) * np.sqrt(np.outer(shares, variances))
    return np.cumsum(components @ _LOADINGS.T, axis=0)


def _trades(random: np.random.Generator, asset: int, path: Array, opens: int) -> dict[str, np.ndarray]:
    """Most come near the open and the close. Each bounces by a basis point or so, and one in 2,000 is misprinted."""
    moments = np.sort(random.beta(0.8, 0.8, random.poisson(_TRADES_A_DAY[asset]))) * (len(path) - 1)
    prices = np.exp(path[moments.astype(int)] + 1e-4 * random.standard_normal(len(moments)))
    prices *= np.where(random.random(len(moments)) < 0.0005, random.choice([0, 0.9, 1.05], len(moments)), 1)
    times = opens + (moments * _STEP_SECONDS * 1000).astype(np.int64) * 1000
    return {"timestamp": times.astype("datetime64[us]"), "asset": np.full(len(times), asset), "price": prices.round(3)}


def _expected(state: Array, calendar_days: int) -> Array:
    """Each component's expected variance up to an expiry."""
    fading = _PERSISTENCE ** np.arange(1, calendar_days * 252 // 365 + 1)[:, None]
    levels = np.exp(fading * state - fading**2 * _LOG_VARIANCE_SPREAD**2 / 2).mean(axis=0)
    return _USUAL_VOLATILITIES**2 * levels * calendar_days / 365


def _chains(day: date, calendar_days: int, spots: Array, variances: Array) -> dict[str, np.ndarray]:
    """The smile tilts with the cube of the correlation with the market, as the theory of implied betas has it."""
    years, totals, distances = calendar_days / 365, _LOADINGS**2 @ variances, np.linspace(-2, 1.6, 10)
    assets = np.repeat(np.arange(len(_NAMES)), 2 * len(distances))
    is_call = np.tile(np.repeat([True, False], len(distances)), len(_NAMES))
    forwards, deviations = spots[assets] * np.exp(_RATE * years), np.sqrt(_RISK_PREMIUM * totals)[assets]
    slopes = _MARKET_SLOPE * (_BETAS**2 * variances[-1] / totals)[assets] ** 1.5
    strikes = (forwards * np.exp(np.tile(distances, 2 * len(_NAMES)) * deviations)).round(1)
    # Prices are in units of the forward, so that one call prices every asset.
    moneyness = strikes / forwards
    smiles = deviations * (1 + slopes * (ndtr(d1(1.0, moneyness, deviations)) - 0.5))
    prices = spots[assets] * forward_price(1.0, moneyness, smiles, is_call)
    return {
        "date": np.full(len(assets), np.datetime64(day)),
        "asset": assets,
        "expiry": np.full(len(assets), np.datetime64(day + timedelta(calendar_days))),
        "type": np.where(is_call, "call", "put"),
        "strike": strikes,
        "bid": (0.99 * prices).round(3),
        "ask": (1.01 * prices + 0.001).round(3),
        "underlying_price": spots[assets].round(4),
    }
