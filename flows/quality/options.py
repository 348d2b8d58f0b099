"""From stored option quotes to each day's implied variances, skewnesses and betas."""

import math
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from covmodels.arrays import Array
from covmodels.implied.moments import implied_beta, interpolated, variance_and_skewness
from covmodels.implied.smile import Chain, fit_smile
from flows.fingerprint import fingerprint
from flows.job import Job
from flows.periods import Periods
from flows.progress import progress
from flows.quality.assembly import assemble_money
from flows.quality.derived import days_to_derive
from flows.settings import Settings
from flows.store.ticks import keys_in_use, open_ticks

_USUAL_MARKETS = ("SPY", "SPX", "^SPX", "^GSPC")
_FEWEST_DAYS = 7
_A_MONTH = 21
_NEWEST_QUOTES = """
    from options where date = $1 and list_contains($2, file_key)
    qualify row_number() over (
        partition by asset, expiry, is_call, strike order by list_position($2, file_key) desc, volume desc, line desc) = 1
    order by asset, expiry, strike, is_call
"""


def derive_from_options(job: Job) -> None:
    db, settings, keys = job.db, job.settings, keys_in_use(job.db, "options")
    if not keys:
        days_to_derive(db, "options", {}, ["clean.implied_moments"])
    if not keys or not job.workspace.ticks.exists():
        return
    horizons = sorted({*Periods.of(settings, "daily").horizons, _A_MONTH})
    yields = {name: asset.dividend_yield for name, asset in settings.assets.items() if asset.dividend_yield is not None}
    method = horizons, yields, settings.options.market, settings.universe.market
    with open_ticks(job.workspace) as ticks:
        files = dict(
            ticks.rows(
                "select date, list(distinct file_key) from options where list_contains(?, file_key) group by 1", keys
            )
        )
        rates = assemble_money(db, settings, []).rate_on(np.array(list(files), dtype="datetime64[D]"))
        rate_on = dict(zip(files, rates.tolist(), strict=True))
        inputs = {day: fingerprint(method, sorted(files[day]), rate_on[day]) for day in files}
        if set(keys) - set(ticks.column("select file_key from files")):
            inputs = dict(db.rows("select date, inputs from clean.derived_days where feed = 'options'")) | inputs
        days, moments, doubts = days_to_derive(db, "options", inputs, ["clean.implied_moments"]), [], []
        with progress("Implied moments", len(days)) as advance:
            for day in days:
                quotes = ticks.frame(_NEWEST_QUOTES, day, [key for key in keys if key in files[day]])
                found = _moments_of_day(day, quotes, rate_on[day], horizons, settings)
                moments += found
                unusable = sorted(set(quotes["asset"]) - {row["asset"] for row in found})
                reason = "no option with a week or more to run passes the filters"
                doubts += [{"stage": "options", "date": day, "asset": name, "reason": reason} for name in unusable]
                advance()
    db.insert("clean.implied_moments", moments)
    db.insert("clean.doubts", doubts)


def _moments_of_day(
    day: date, quotes: pl.DataFrame, rate: float, horizons: list[int], settings: Settings
) -> list[dict[str, Any]]:
    expiries = {
        str(name): found
        for (name,), own in quotes.partition_by("asset", as_dict=True).items()
        if len(found := _by_expiry(day, own, rate, settings.asset(str(name)).dividend_yield))
    }
    choices = [settings.options.market] if settings.options.market else [settings.universe.market, *_USUAL_MARKETS]
    market, wanted, rows = next((name for name in choices if name in expiries), None), np.array(horizons) / 252, []
    for name, found in expiries.items():
        years, variances, skewnesses = found.T
        betas = np.full(len(years), np.nan)
        if market:
            market_years, *of_market = expiries[market].T
            at_expiries = (
                interpolated(market_years, values, years, accrues=not k) for k, values in enumerate(of_market)
            )
            betas = np.ones(len(years)) if name == market else implied_beta(variances, skewnesses, *at_expiries)
        columns = (
            interpolated(years, values, wanted, accrues=not k)
            for k, values in enumerate((variances, skewnesses, betas))
        )
        for horizon, variance, skewness, beta in zip(horizons, *(column.tolist() for column in columns), strict=True):
            is_borrowed = bool(np.isnan(betas[np.abs(years - horizon / 252).argmin()]))
            rows.append(
                {"date": day, "asset": name, "horizon": horizon, "variance": variance, "is_market": name == market}
                | {"skewness": None if math.isnan(skewness) else skewness, "beta": None if math.isnan(beta) else beta}
                | {"fallback": _fallback(skewness, beta, market, is_borrowed=is_borrowed)}
            )
    return rows


def _by_expiry(day: date, quotes: pl.DataFrame, rate: float, dividend_yield: float | None) -> Array:
    """Rows of years to expiry, variance and skewness. Thin chains count only if all are thin."""
    # A vendor that reports no volumes at all has not said that nothing traded.
    is_traded = [pl.col(name).fill_null(0) > 0 for name in ("volume", "open_interest") if quotes[name].sum()]
    quotes = quotes.with_columns(is_traded=pl.all_horizontal(True, *is_traded))
    found = []
    for own in quotes.filter((pl.col("expiry") - day).dt.total_days() >= _FEWEST_DAYS).partition_by("expiry"):
        years, spot = (own["expiry"][0] - day).days / 365, own["underlying_price"].drop_nulls().to_numpy()
        columns = (
            own[name].to_numpy() for name in ("strike", "is_call", "bid", "ask", "implied_volatility", "is_traded")
        )
        strikes, is_call, bids, asks, volatilities, traded = columns
        spot_and_yield = (
            float(np.median(spot)) if len(spot) else math.nan,
            math.nan if dividend_yield is None else dividend_yield,
        )
        smile = fit_smile(Chain(years, rate, strikes, is_call, bids, asks, volatilities, traded, *spot_and_yield))
        if smile and (moments := variance_and_skewness(smile))[0] > 0:
            found.append((years, *moments))
    return np.array([row for row in found if not math.isnan(row[2])] or found)


def _fallback(skewness: float, beta: float, market: str | None, *, is_borrowed: bool) -> str | None:
    if math.isnan(skewness):
        return "the chain is thin, so the smile is taken as flat, and there is no skewness or beta"
    if market is None:
        return "the market has no chain, so there is no beta"
    if math.isnan(beta):
        return "the skewness has the wrong sign, so there is no beta"
    return "the nearest expiry's skewness has the wrong sign, so other expiries give the beta" if is_borrowed else None
