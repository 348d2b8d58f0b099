"""The portfolios' mathematics, against plain loops, other libraries and simulations with known truth."""

import numpy as np
import pytest
from scipy import stats

from covmodels.risk.backtests import backtest, traffic_light
from covmodels.risk.decomposition import changes, contributions, volatilities
from covmodels.risk.operators import Bordered
from covmodels.risk.outside import Projection
from covmodels.risk.tails import LEVELS, filtered, tails

ONE = np.ones((1, 1))


def test_contributions_are_weights_times_numerical_slopes():
    random = np.random.default_rng(0)
    matrix, weights = np.cov(random.normal(size=(5, 30))), random.normal(size=(5, 1))
    slopes = [
        (volatilities(matrix, weights + 1e-7 * step[:, None]) - volatilities(matrix, weights)) / 1e-7
        for step in np.eye(5)
    ]
    assert contributions(matrix, weights) == pytest.approx(weights * slopes, rel=1e-4)


def test_a_change_goes_to_its_one_cause():
    before, held = np.array([[4, 1.0], [1, 1]]), np.array([[0.5], [0.5]])
    for after, cause in ((before * np.outer([2, 1], [2, 1]), 1), (np.array([[4, -1.0], [-1, 1]]), 2)):
        total = volatilities(after, held) - volatilities(before, held)
        assert np.ravel(changes(before, after, held, total)) == pytest.approx(total * np.eye(3)[cause])


@pytest.mark.parametrize("n_assets", [5, 600])
def test_an_outside_series_gets_its_true_variance_and_tracking_error(n_assets):
    random = np.random.default_rng(1)
    assets = random.normal(size=(504, 1)) + random.normal(size=(504, n_assets))
    index, truth = assets.mean(axis=1, keepdims=True) + 0.3 * random.normal(size=(504, 1)), np.eye(n_assets) + 1
    whole = Bordered(5 * truth, Projection.of(assets, index).columns(5 * truth, 5)) @ np.eye(
        len(truth) + index.shape[1]
    )
    active = np.append(np.full(n_assets, 1 / n_assets), -1)
    assert whole[-1, -1] == pytest.approx(5 * (truth.mean() + 0.09), rel=0.12)
    assert np.sqrt(active @ whole @ active / 5) == pytest.approx(0.3, rel=0.2)


def test_the_filter_agrees_with_a_loop():
    returns, horizon = np.random.default_rng(2).standard_t(4, 80), 3
    centred = returns - returns.mean()
    recent, lasting, outcomes = np.mean(centred[:20] ** 2), np.mean([0.985, 0.985**2, 0.985**3]), []
    for day in range(80 - horizon):
        recent = 0.94 * recent + 0.06 * centred[day] ** 2
        if day >= 19:
            outcomes.append(sum(centred[day + 1 : day + 4]) / np.sqrt(lasting * recent + (1 - lasting) * returns.var()))
    assert filtered(returns[:, None], horizon)[:, 0] == pytest.approx(outcomes / np.sqrt(np.mean(np.square(outcomes))))


@pytest.mark.parametrize("shape", [stats.norm(), stats.t(5, scale=0.6**0.5)])
def test_the_tails_are_those_of_the_shocks_whatever_the_volatility_was(shape):
    shocks = shape.rvs((40_000, 1), random_state=3)
    found = tails(shocks * np.exp(np.sin(np.arange(40_000) / 500))[:, None], ONE, np.array([0.001]), 1)
    for level, value_at_risk, shortfall in zip(LEVELS, *found, strict=True):
        assert value_at_risk == pytest.approx(0.001 * shape.ppf(level), rel=0.04)
        assert shortfall == pytest.approx(0.001 * shape.expect(lb=shape.ppf(level), conditional=True), rel=0.05)


def test_longs_lose_at_most_their_value_shorts_more_and_leverage_scales():
    returns, weights = np.random.default_rng(4).normal(size=(10, 1)), np.array([[1, 2, -1, 0.0]])
    long, double, short, nothing = tails(returns, weights, np.abs(weights[0]), 252).value_at_risk[-1]
    quantile = stats.t(5, scale=0.6**0.5).ppf(0.99)
    assert [long, double, short, nothing] == pytest.approx([1 - np.exp(-quantile), 2 * long, np.expm1(quantile), 0])


def test_basels_zones_are_the_published_ones():
    lights = [traffic_light(np.arange(250) < count, 0.99) for count in range(12)]
    assert lights == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_the_backtests_agree_with_scipy():
    losses = np.random.default_rng(5).normal(size=500)
    losses[100:104] = 3
    found, hits = backtest(losses, np.full(500, 1.9), np.full(500, 2.2), 0.975), losses > 1.9
    kupiec = stats.power_divergence([hits.sum(), 500 - hits.sum()], [12.5, 487.5], lambda_=0)
    pairs = [[np.sum((hits[:-1] == first) & (hits[1:] == then)) for then in (0, 1)] for first in (0, 1)]
    independence = stats.chi2_contingency(pairs, correction=False, lambda_=0)
    assert found.kupiec_p_value == pytest.approx(kupiec.pvalue)
    assert found.independence_p_value == pytest.approx(independence.pvalue)
    assert found.christoffersen_p_value == pytest.approx(stats.chi2.sf(kupiec.statistic + independence.statistic, 2))
    assert found.shortfall_p_value == pytest.approx(
        stats.ttest_1samp(losses[hits] / 2.2, 1, alternative="greater").pvalue
    )
