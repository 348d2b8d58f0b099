"""The algebra of lead and lag against slow loops, and its estimation against known truth."""

import numpy as np
import pytest

import covmodels
from covmodels.engine.clocks.estimation import estimate_lead_lag
from covmodels.engine.clocks.lead_lag import LeadLag
from covmodels.engine.clocks.news import News
from tests.flows import clocks

OWN, MOVING = np.array([0.3, 0.0, -0.2]), np.outer([0.5, 0.2, 0.0], [0.0, -0.3, 1.0])
TRUE = LeadLag(OWN, np.array([[0.5], [0.2], [0.0]]), np.array([[0.0, -0.3, 1.0]]))
DAILY = clocks.alike(3, 0.4)


def returns_from(news):
    returns = np.zeros_like(news)
    for t in range(len(news)):
        returns[t] = news[t] + (OWN * returns[t - 1] + MOVING @ news[t - 1] if t else 0)
    return returns


def log_returns(market):
    return np.diff(np.log(market.prices.drop("date").to_numpy()), axis=0)


@pytest.mark.parametrize("horizon", [1, 2, 21])
def test_the_covariance_sums_the_effect_of_each_days_news_past_and_to_come(horizon):
    expected = np.zeros((3, 3))
    for day in range(40 + horizon):
        effects = []
        for source in np.eye(3):
            news = np.zeros((40 + horizon, 3))
            news[day] = source
            effects.append(returns_from(news)[40:].sum(axis=0))
        expected += np.transpose(effects) @ DAILY @ np.array(effects)
    np.testing.assert_allclose(TRUE.covariance(horizon * DAILY, horizon), expected, rtol=1e-9)


def test_the_news_is_recovered_and_the_proxy_is_unbiased_where_daily_products_are_not():
    news = clocks.draws(0, DAILY, 30_000)
    returns = returns_from(news)
    np.testing.assert_allclose(TRUE.innovations(returns)[50:], news[50:], atol=2e-4)
    parts = np.array([TRUE.contributions(returns[end - 500 : end], 5) for end in range(500, 30_000, 10)])
    np.testing.assert_allclose(parts[0].sum(axis=0), returns[495:500].sum(axis=0))
    truth = TRUE.covariance(5 * DAILY, 5)
    np.testing.assert_allclose(np.einsum("kti,ktj->ij", parts, parts) / len(parts), truth, rtol=0.06)
    assert 5 * returns[:, 0].var() < 0.6 * truth[0, 0]


@pytest.mark.parametrize(
    "regions", [[0, 2], np.arange(120) % 3, [0] + [2] * 80, [2] + [0] * 80], ids=["pair", "many", "laggard", "leader"]
)
def test_staggered_closes_are_found_at_any_size_even_for_a_lone_asset(regions):
    errors = []
    for seed in range(4):
        market = clocks.staggered(seed, regions=regions)
        returns = log_returns(market)
        found = estimate_lead_lag(returns)
        errors.append(
            (found.covariance(21 * np.cov(found.innovations(returns).T), 21) - market.truth) / market.truth[0, 0]
        )
    assert np.abs(np.mean(errors, axis=0)).max() < 0.15


@pytest.mark.parametrize(("n_periods", "n_assets"), [(60, 2), (100, 40), (250, 5), (1260, 20), (300, 500)])
def test_one_market_with_heavy_tails_and_spells_of_volatility_shows_none(n_periods, n_assets):
    for seed in range(10):
        random = np.random.default_rng(seed)
        level = np.exp(np.convolve(random.standard_normal(n_periods + 99), 0.15 * 0.97 ** np.arange(100), "valid"))
        shocks = random.standard_t(4, (n_periods, 1)) + random.standard_t(4, (n_periods, n_assets))
        assert estimate_lead_lag(0.01 * level[:, None] * shocks) is None


def test_realised_matrices_and_the_market_become_news_with_the_returns():
    series = log_returns(clocks.staggered(0, regions=[0, 1, 2, 0]))
    returns, products = series[:, :3], series[:, :, None] * series[:, None, :]
    news = News.of(covmodels.Window(returns, ("A", "B", "C"), series[:, 3], products), estimate_lead_lag(returns))
    both = np.column_stack([news.window.returns, news.window.market])
    np.testing.assert_allclose(news.window.realised.mean(axis=0), both.T @ both / len(both), atol=3e-7)
    assert abs(np.corrcoef(both[1:, 3], both[:-1, 2])[0, 1]) < 0.1 < np.corrcoef(series[1:, 3], series[:-1, 2])[0, 1]
    assert news.lagging[0] == "A" and "C" not in news.lagging


def test_a_model_is_given_the_cross_day_terms_once_unless_it_asks_for_raw_returns():
    class Raw(covmodels.Model):
        needs_raw_returns = True

        def fit(self, window):
            return covmodels.Fit.flat(np.cov(window.returns.T))

    market = clocks.smoothed(0)
    returns = market.prices.to_pandas().set_index("date").apply(np.log).diff()
    models = {"sample": "sample", "own_mean": covmodels.model_named("ccc", mean="var1"), "raw": Raw()}
    result = covmodels.forecast(returns, [21], models=models, warm_up=0)
    for model in ("sample", "own_mean"):
        np.testing.assert_allclose(np.sqrt(np.diag(result.covariance(21, model=model) / market.truth)), 1, atol=0.1)
    np.testing.assert_allclose(result.covariance(21, model="raw"), 21 * returns.cov(), rtol=1e-9)
    assert sorted(result.lagging_assets) == ["A00", "A01", "A02"]
