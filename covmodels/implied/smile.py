"""One expiry's quotes, filtered and fitted with a quadratic in delta (Gilder, sections 2.2.5 and 3.2)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from covmodels.arrays import Array, Mask
from covmodels.implied.black_scholes import d1, implied_deviations

# A quadratic through a narrower range of deltas turns the quotes' noise into wings.
_NARROWEST_DELTAS = 0.4
# A vendor who ignores the rate lifts the calls' volatilities and lowers the puts', which by half a year turns the
# skewness positive. The limit is one for all assets, since a beta compares two skewnesses.
_LONGEST_SUPPLIED_YEARS = 0.125


@dataclass(frozen=True)
class Chain:
    """One asset's options of one expiry on one day. NaN marks what the vendor did not supply."""

    years: float
    rate: float
    strikes: Array
    is_call: Mask
    bids: Array
    asks: Array
    volatilities: Array
    is_traded: Mask
    """False where the volume or the open interest is known to be nil."""
    spot: float = math.nan
    dividend_yield: float = math.nan


@dataclass(frozen=True)
class Smile:
    forward: float
    at_the_money: float
    """The deviation (volatility times root time) at which every delta is measured."""
    coefficients: Array
    n_options: int

    @property
    def is_thin(self) -> bool:
        return len(self.coefficients) == 1

    def deviations(self, strikes: Array) -> Array:
        fitted = np.polynomial.polynomial.polyval(ndtr(d1(self.forward, strikes, self.at_the_money)), self.coefficients)
        return np.maximum(fitted, 0.1 * self.at_the_money)


def fit_smile(chain: Chain) -> Smile | None:
    """A chain without three well-spread strikes, a call and a put gets a flat smile; an unusable one gets none."""
    if not chain.years > 0:
        return None
    if math.isnan(chain.rate):
        chain = replace(chain, rate=0.0)
    is_quoted = (chain.bids > 0) & (chain.asks > chain.bids)
    prices = (chain.bids + chain.asks) / 2 * math.exp(chain.rate * chain.years)
    forward = _forward(chain, prices, is_quoted)
    if not forward > 0:
        return None
    spot = chain.spot if chain.spot > 0 else forward
    is_out = np.where(chain.is_call, chain.strikes >= spot, chain.strikes <= spot)
    kept = np.flatnonzero(is_quoted & chain.is_traded & is_out & (chain.asks < spot))
    supplied = chain.volatilities[kept] * math.sqrt(chain.years)
    computed = implied_deviations(forward, chain.strikes[kept], prices[kept], chain.is_call[kept])
    # Vendors write a token volatility where they have none, and some write percent.
    is_believed = (supplied > computed / 3) & (supplied < computed * 3) & (chain.years <= _LONGEST_SUPPLIED_YEARS)
    deviations = np.where(is_believed, supplied, computed)
    kept, deviations = kept[deviations > 0], deviations[deviations > 0]
    if not len(kept):
        return None
    strikes = chain.strikes[kept]
    at_the_money = float(deviations[np.abs(strikes - spot).argmin()])
    distances = d1(forward, strikes, at_the_money)
    vegas = np.exp(-(distances**2) / 2)
    weighted = np.vander(ndtr(distances), 3, increasing=True) * vegas[:, None]
    coefficients, _, rank, _ = np.linalg.lstsq(weighted, deviations * vegas, rcond=1e-6)
    if rank < 3 or len(set(chain.is_call[kept])) < 2 or np.ptp(ndtr(distances)) < _NARROWEST_DELTAS:
        coefficients = np.array([at_the_money])
    return Smile(forward, at_the_money, coefficients, len(kept))


def _forward(chain: Chain, prices: Array, is_quoted: Mask) -> float:
    """From the stated dividend yield, else from put-call parity near the money, else without dividends."""
    plain = chain.spot * math.exp(chain.rate * chain.years)
    if not math.isnan(plain * chain.dividend_yield):
        return plain * math.exp(-chain.dividend_yield * chain.years)
    calls, puts = np.flatnonzero(is_quoted & chain.is_call), np.flatnonzero(is_quoted & ~chain.is_call)
    strikes, of_calls, of_puts = np.intersect1d(chain.strikes[calls], chain.strikes[puts], return_indices=True)
    if not len(strikes):
        return plain
    gaps = prices[calls[of_calls]] - prices[puts[of_puts]]
    nearest = np.argsort(np.abs(gaps))[:5]
    return float(np.median(strikes[nearest] + gaps[nearest]))
