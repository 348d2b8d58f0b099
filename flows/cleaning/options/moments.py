"""From stored option quotes to each day's implied variances, skewnesses and betas."""

import math
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from covmodels.arrays import Array
from covmodels.engine.history.timeline import Timeline
from covmodels.fingerprint import fingerprint
from covmodels.implied.moments import implied_beta, interpolated, variance_and_skewness
from covmodels.implied.smile import Chain, fit_smile
from covmodels.progress import progress
from flows.cleaning.daily.assembly import assemble_money
from flows.cleaning.derived import days_to_derive, with_pruned_days
from flows.store.clean import add_doubts
from flows.store.database import Database
from flows.store.derived import add_implied_moments
from flows.store.ticks import keys_in_use, newest_quotes, open_ticks, quote_files_by_day
from flows.workspace.paths import Workspace
from flows.workspace.settings import Settings

_USUAL_MARKETS = ("SPY", "SPX", "^SPX", "^GSPC")
_FEWEST_DAYS = 7
_A_MONTH, _USUAL_YEAR = 21, 252
_UNUSABLE = "no option with a week or more to run passes the filters, or the strikes and prices differ in unit"


class _Term(NamedTuple):
    """One asset's moments, by years to expiry."""

    years: Array
    variances: Array
    skewnesses: Array

    def at(self, years: Array) -> tuple[Array, Array]:
        variances = interpolated(self.years, self.variances, years, accrues=True)
        return variances, interpolated(self.years, self.skewnesses, years)


def derive_from_options(db: Database, workspace: Workspace, settings: Settings, timeline: Timeline | None) -> None:
    """The timeline says how many periods a year has, and so how long a horizon is."""
    keys = keys_in_use(db, "options")
    if not keys:
        days_to_derive(db, "options", {})
    if not keys or not workspace.ticks.exists():
        return
    horizons = sorted({*settings.periods("daily").horizons, _A_MONTH})
    yields = {name: asset.dividend_yield for name, asset in settings.assets.items() if asset.dividend_yield is not None}
    method = horizons, yields, settings.options.market, settings.universe.market
    with open_ticks(workspace) as ticks:
        ranks = {key: rank for rank, key in enumerate(keys)}
        files = {day: sorted(own, key=ranks.__getitem__) for day, own in quote_files_by_day(ticks, keys).items()}
        rates = assemble_money(db, settings, [], []).rate_on(np.array(list(files), dtype="datetime64[D]"))
        rate_on = dict(zip(files, rates.tolist(), strict=True))
        is_daily = timeline is not None and timeline.frequency == "daily"
        year_on = {day: timeline.periods_per_year(day) if timeline and is_daily else _USUAL_YEAR for day in files}
        # The usual year adds nothing to a fingerprint, since days whose quotes were deleted cannot be derived again.
        inputs = {day: fingerprint(method, files[day], rate_on[day], *{year_on[day]} - {_USUAL_YEAR}) for day in files}
        inputs = with_pruned_days(db, ticks, "options", keys, inputs)
        days, moments, doubts = days_to_derive(db, "options", inputs), [], []
        with progress("Implied moments", len(days)) as advance:
            for day in days:
                quotes = newest_quotes(ticks, day, files[day])
                found = _moments_of_day(day, quotes, rate_on[day], horizons, year_on[day], settings)
                moments += found
                unusable = sorted(set(quotes["asset"]) - {row["asset"] for row in found})
                doubts += [{"date": day, "asset": name, "reason": _UNUSABLE} for name in unusable]
                advance()
    add_implied_moments(db, moments)
    add_doubts(db, "options", doubts)


def _moments_of_day(
    day: date, quotes: pl.DataFrame, rate: float, horizons: list[int], year: int, settings: Settings
) -> list[dict[str, Any]]:
    terms = {}
    for (key,), own in quotes.partition_by("asset", as_dict=True).items():
        if term := _term_structure(day, own, rate, settings.asset(str(key)).dividend_yield):
            terms[str(key)] = term
    choices = [settings.options.market] if settings.options.market else [settings.universe.market, *_USUAL_MARKETS]
    market = next((name for name in choices if name in terms), None)
    wanted, rows = np.array(horizons) / year, []
    for name, term in terms.items():
        if market is None:
            by_expiry = np.full(len(term.years), np.nan)
        elif name == market:
            by_expiry = np.ones(len(term.years))
        else:
            by_expiry = implied_beta(term.variances, term.skewnesses, *terms[market].at(term.years))
        (variances, skewnesses), betas = term.at(wanted), interpolated(term.years, by_expiry, wanted)
        for k, horizon in enumerate(horizons):
            is_borrowed = bool(np.isnan(by_expiry[np.abs(term.years - wanted[k]).argmin()]))
            rows.append(
                {"date": day, "asset": name, "horizon": horizon, "is_market": name == market}
                | {"variance": float(variances[k]), "skewness": _or_none(skewnesses[k]), "beta": _or_none(betas[k])}
                | {"fallback": _fallback(skewnesses[k], betas[k], market, is_borrowed=is_borrowed)}
            )
    return rows


def _term_structure(day: date, quotes: pl.DataFrame, rate: float, dividend_yield: float | None) -> _Term | None:
    """Thin chains count only if all are thin."""
    # A vendor that reports no volumes at all has not said that nothing traded.
    is_traded = [pl.col(name).fill_null(0) > 0 for name in ("volume", "open_interest") if quotes[name].sum()]
    quotes = quotes.with_columns(is_traded=pl.all_horizontal(True, *is_traded))
    found = []
    for own in quotes.filter((pl.col("expiry") - day).dt.total_days() >= _FEWEST_DAYS).partition_by("expiry"):
        spots = own["underlying_price"].drop_nulls().to_numpy()
        chain = Chain(
            years=(own["expiry"][0] - day).days / 365,
            rate=rate,
            strikes=own["strike"].to_numpy(),
            is_call=own["is_call"].to_numpy(),
            bids=own["bid"].to_numpy(),
            asks=own["ask"].to_numpy(),
            volatilities=own["implied_volatility"].to_numpy(),
            is_traded=own["is_traded"].to_numpy(),
            spot=float(np.median(spots)) if len(spots) else math.nan,
            dividend_yield=math.nan if dividend_yield is None else dividend_yield,
        )
        if _has_one_unit(chain) and (smile := fit_smile(chain)):
            variance, skewness = variance_and_skewness(smile)
            if variance > 0:
                found.append((chain.years, variance, skewness))
    with_smiles = [(years, variance, skewness) for years, variance, skewness in found if not math.isnan(skewness)]
    return _Term(*np.array(with_smiles or found).T) if found else None


def _has_one_unit(chain: Chain) -> bool:
    """By put-call parity, a call less a put falls by about as much as the strike rises.

    Strikes in thousandths, or prices by the contract, break that, and would give a wrong variance without a sign.
    """
    prices, is_quoted = (chain.bids + chain.asks) / 2, (chain.bids > 0) & (chain.asks > chain.bids)
    calls, puts = is_quoted & chain.is_call, is_quoted & ~chain.is_call
    strikes, of_calls, of_puts = np.intersect1d(chain.strikes[calls], chain.strikes[puts], return_indices=True)
    if len(strikes) < 2:
        return True
    slopes = np.diff(prices[calls][of_calls] - prices[puts][of_puts]) / np.diff(strikes)
    return bool(0.2 < -np.median(slopes) < 5)


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _fallback(skewness: float, beta: float, market: str | None, *, is_borrowed: bool) -> str | None:
    if math.isnan(skewness):
        return "the chain is thin, so the smile is taken as flat, and there is no skewness or beta"
    if market is None:
        return "the market has no chain, so there is no beta"
    if math.isnan(beta):
        return "the skewness has the wrong sign, so there is no beta"
    return "the nearest expiry's skewness has the wrong sign, so other expiries give the beta" if is_borrowed else None
