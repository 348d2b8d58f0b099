from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from covmodels.implied.black_scholes import implied_deviations
from covmodels.implied.moments import implied_beta, interpolated, variance_and_skewness
from covmodels.implied.smile import Chain, Smile, fit_smile
from tests.real_data import real


def prices_of(strikes, is_call, volatility, years, rate=0.0, dividend=0.0):
    deviation = volatility * np.sqrt(years)
    d = (np.log(100 / strikes) + (rate - dividend) * years) / deviation + deviation / 2
    stock, cash = 100 * np.exp(-dividend * years), strikes * np.exp(-rate * years)
    calls = stock * stats.norm.cdf(d) - cash * stats.norm.cdf(d - deviation)
    return np.where(is_call, calls, calls - stock + cash)


def chain_of(volatility=0.3, years=0.5, rate=0.04, dividend=0.0, distances=None):
    distances = np.linspace(-2.5, 2.5, 20) if distances is None else np.array(distances)
    strikes = np.tile(100 * np.exp(distances * volatility * np.sqrt(years)), 2)
    is_call = np.arange(len(strikes)) < len(distances)
    prices, unknown = prices_of(strikes, is_call, volatility, years, rate, dividend), np.full(len(strikes), np.nan)
    return Chain(years, rate, strikes, is_call, 0.99 * prices, 1.01 * prices, unknown, strikes > 0, 100.0)


def moments(chain):
    return variance_and_skewness(fit_smile(chain))


@pytest.mark.parametrize(("volatility", "years"), [(0.3, 0.5), (0.1, 2 / 365), (0.9, 2.0), (0.05, 1.0)])
@pytest.mark.parametrize(("rate", "dividend"), [(0, 0), (0.06, 0), (0.01, 0.05), (-0.01, 0)])
@pytest.mark.parametrize("known", ["spot", "spot and dividend", "nothing"])
def test_black_scholes_prices_give_back_their_variance_and_no_skewness(volatility, years, rate, dividend, known):
    chain = chain_of(volatility, years, rate, dividend)
    changes = {"spot": {}, "spot and dividend": {"dividend_yield": dividend}, "nothing": {"spot": np.nan}}[known]
    variance, skewness = moments(replace(chain, **changes))
    assert variance == pytest.approx(volatility**2 * years, rel=1e-4)
    assert abs(skewness) < 1e-3


def test_an_unknown_rate_costs_little():
    assert moments(replace(chain_of(years=1 / 12), rate=np.nan))[0] == pytest.approx(0.09 / 12, rel=0.01)


def test_a_skewed_smile_has_the_moments_of_its_density():
    smile = Smile(100.0, 0.1, np.array([0.085, 0.01, 0.04]), 20)
    strikes = np.linspace(20, 300, 14001)
    density = np.diff(prices_of(strikes, True, smile.deviations(strikes), 1.0), 2) / 0.02
    logs = np.log(strikes[1:-1]) - density @ np.log(strikes[1:-1])
    variance = density @ logs**2
    assert_allclose(variance_and_skewness(smile), [variance, density @ logs**3 / variance**1.5], rtol=1e-3)


def test_the_smile_is_a_vega_weighted_quadratic_in_delta():
    chain = chain_of(years=0.1, rate=0)
    volatilities = 0.3 * (100 / chain.strikes) ** 0.8
    smile = fit_smile(replace(chain, volatilities=volatilities))
    is_out = chain.is_call == (chain.strikes > 100)
    d = np.log(100 / chain.strikes[is_out]) / smile.at_the_money + smile.at_the_money / 2
    expected = np.polyfit(stats.norm.cdf(d), volatilities[is_out] * 0.1**0.5, 2, w=stats.norm.pdf(d))
    assert_allclose(smile.coefficients, expected[::-1], atol=1e-9)
    assert variance_and_skewness(smile)[1] < -0.2


@pytest.mark.parametrize("distances", [[0.1], [-0.5, 0.5], [0.2, 0.8, 1.6], [-0.05, 0.02, 0.1]], ids=str)
def test_a_thin_chain_gives_a_variance_but_no_skewness(distances):
    smile = fit_smile(chain_of(distances=distances))
    variance, skewness = variance_and_skewness(smile)
    assert smile.is_thin and np.isnan(skewness)
    assert variance == pytest.approx(0.045, rel=1e-4)


def test_three_spread_strikes_are_enough():
    assert not fit_smile(chain_of(distances=[-1, 0.1, 1])).is_thin


def test_empty_crossed_untraded_and_dear_quotes_are_left_out():
    chain = chain_of()
    chain.bids[12], chain.bids[13], chain.asks[15], chain.asks[16] = 0, 2 * chain.asks[13], 101, np.nan
    chain.is_traded[14], chain.asks[14] = False, 50
    assert fit_smile(chain).n_options == 15
    assert moments(chain)[0] == pytest.approx(0.045, rel=1e-4)


def test_an_unusable_chain_has_no_smile():
    chain = chain_of()
    for changes in ({"bids": 0 * chain.bids}, {"is_traded": ~chain.is_traded}, {"years": 0.0}, {"years": -0.1}):
        assert fit_smile(replace(chain, **changes)) is None


@pytest.mark.parametrize(("supplied", "used"), [(0.33, 0.33), (1e-5, 0.3), (30.0, 0.3)])
def test_supplied_volatilities_are_used_unless_they_are_tokens_or_percent(supplied, used):
    chain = replace(chain_of(years=0.1), volatilities=np.full(40, supplied))
    assert moments(chain)[0] == pytest.approx(0.1 * used**2, rel=1e-4)


def test_a_vendor_who_ignores_the_rate_does_not_skew_long_expiries():
    chain = chain_of(years=1.0)
    careless = implied_deviations(100.0, chain.strikes, (chain.bids + chain.asks) / 2, chain.is_call)
    assert_allclose(moments(replace(chain, volatilities=careless)), [0.09, 0], atol=1e-4)


def test_a_price_that_no_volatility_gives_has_none():
    assert np.isnan(implied_deviations(100.0, np.full(2, 90.0), np.array([9.0, 101.0]), np.ones(2, dtype=bool))).all()


def test_the_beta_of_a_market_model_is_recovered_and_needs_negative_skewness():
    # With symmetric residuals, the third moment is beta cubed times the market's.
    variance = 1.3**2 * 0.02 + 0.05
    skewness = -0.9 * (1.3**2 * 0.02 / variance) ** 1.5
    betas = implied_beta(variance, np.array([skewness, 0.2, np.nan, skewness]), 0.02, np.array([-0.9] * 3 + [0.1]))
    assert_allclose(betas, [1.3, np.nan, np.nan, np.nan])


def test_interpolation_skips_gaps_and_lets_variance_accrue():
    years, values, wanted = np.array([4.0, 2, 3]), np.array([10, 4, np.nan]), np.array([1.0, 3, 8])
    assert_allclose(interpolated(years, values, wanted), [4, 7, 10])
    assert_allclose(interpolated(years, values, wanted, accrues=True), [2, 7, 20])
    assert np.isnan(interpolated(years, values * np.nan, wanted)).all()


def real_moments(asset, expiry, days):
    table = pl.read_csv(real(f"options/{asset}_2026-02-11.csv.gz"), infer_schema_length=None)
    table = table.filter(expirationDate=expiry)
    quotes = (table[name].to_numpy() for name in ("bid", "ask", "impliedVolatility"))
    is_traded = (table["volume"].to_numpy() != 0) & (table["openInterest"].to_numpy() != 0)
    strikes, is_call = table["strike"].to_numpy(), (table["optionType"] == "call").to_numpy()
    return moments(Chain(days / 365, 0.037, strikes, is_call, *quotes, is_traded, table["underlyingPrice"][0]))


@pytest.mark.parametrize(
    ("asset", "expected"),
    [
        ("SPY", (0.149, -0.91, 1)),
        ("AAPL", (0.240, -0.35, 1.16)),
        ("AMZN", (0.340, -0.30, 1.57)),
        ("NVDA", (0.466, -0.26, 2.06)),
    ],
)
def test_real_chains_match_a_separate_calculation(asset, expected):
    (variance, skewness), market = (real_moments(name, "2026-03-13", 30) for name in (asset, "SPY"))
    found = [np.sqrt(variance * 365 / 30), skewness, implied_beta(variance, skewness, *market)]
    assert_allclose(found, expected, rtol=0.05)
    assert real_moments(asset, "2026-12-18", 310)[1] < -0.2
