"""The models without a likelihood, against slow and obvious loops."""

import itertools

import numpy as np
import pytest

import covmodels
from covmodels.models.nonlinear_shrinkage import shrunk_nonlinearly
from tests.covmodels.simulation import distance, simulated_dcc

RETURNS = simulated_dcc(400, 4, nu=4)
CENTRED = RETURNS - RETURNS.mean(axis=0)


def average_product(rows, decay=1.0):
    total = mass = 0.0
    for row in rows:
        total, mass = decay * total + np.outer(row, row), decay * mass + 1
    return total / mass


def check(name, horizon, expected):
    fitted = covmodels.fit(name, RETURNS)
    assert distance(fitted.forecast(horizon), expected) < 1e-11
    assert fitted.status == "ok"


@pytest.mark.parametrize(("name", "periods"), [("sample", 400), ("moving_average", 250)])
def test_equal_weights(name, periods):
    check(name, 21, 21 * np.cov(RETURNS[-periods:].T, ddof=0))


@pytest.mark.parametrize(("name", "decay"), [("ewma", 0.94), ("ewma_97", 0.97)])
def test_ewma(name, decay):
    check(name, 21, 21 * average_product(CENTRED, decay))


def test_weekly_ewma_is_on_the_daily_scale():
    weeks = [CENTRED[end - 5 : end].mean(axis=0) for end in range(5, 401)]
    check("ewma_weekly", 21, 21 * 5 * average_product(weeks, 0.01 ** (1 / 1260)))
    noise = np.random.default_rng(0).standard_normal((1260, 20))
    assert covmodels.fit("ewma_weekly", noise).forecast(1).diagonal().mean() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(("horizon", "periods"), [(1, 30), (63, 63), (500, 400)])
def test_trailing(horizon, periods):
    check("trailing", horizon, horizon * average_product(RETURNS[-periods:]))


def test_trailing_looks_back_far_enough_for_full_rank():
    assert covmodels.fit("trailing", np.random.default_rng(0).standard_normal((100, 40))).status == "ok"


@pytest.mark.parametrize("horizon", [1, 63])
def test_long_memory_ewma_feeds_its_forecasts_back(horizon):
    scales = 4 * 2 ** (np.arange(15) / 2)
    decays, weights = np.exp(-1 / scales), 1 - np.log(scales) / np.log(1560)
    components, total = [average_product(RETURNS, decay) for decay in decays], 0
    for _ in range(horizon):
        period = np.average(components, axis=0, weights=weights)
        components = [decay * old + (1 - decay) * period for decay, old in zip(decays, components, strict=True)]
        total = total + period
    check("lm_ewma", horizon, total)


@pytest.mark.parametrize(("fast", "slow"), [(10, 21), (21, 63), (63, 125), (125, 250), (250, 500)])
def test_iterated_ewma(fast, slow):
    total, mass, standardised = 0.0, 0.0, []
    for row in RETURNS:
        total, mass = 0.5 ** (1 / fast) * total + row**2, 0.5 ** (1 / fast) * mass + 1
        standardised.append(np.clip(row / np.sqrt(total / mass), -4.2, 4.2))
    products = average_product(standardised, 0.5 ** (1 / slow))
    scales = np.sqrt(total / mass / products.diagonal())
    check(f"iewma_{fast}", 5, 5 * products * np.outer(scales, scales))


def test_shrinkage_follows_ledoit_and_wolfs_appendix():
    y, s = CENTRED.T, average_product(CENTRED)
    pairs = list(itertools.permutations(range(4), 2))
    mean = np.mean([s[i, j] / np.sqrt(s[i, i] * s[j, j]) for i, j in pairs])
    target, pi = s.copy(), sum(np.var(y[i] * y[j]) for i in range(4) for j in range(4))
    rho = sum(np.var(y[i] ** 2) for i in range(4))
    for i, j in pairs:
        target[i, j] = mean * np.sqrt(s[i, i] * s[j, j])
        for k, other in ((i, j), (j, i)):
            theta = np.mean((y[k] ** 2 - s[k, k]) * (y[i] * y[j] - s[i, j]))
            rho += mean / 2 * np.sqrt(s[other, other] / s[k, k]) * theta
    intensity = (pi - rho) / np.sum((target - s) ** 2) / 400
    assert 0 < intensity < 1
    check("shrinkage", 21, 21 * (intensity * target + (1 - intensity) * s))


def spread_sample(n_periods, n_assets):
    truth = np.repeat([1.0, 3.0, 10.0], [n_assets // 5, 2 * n_assets // 5, 2 * n_assets // 5])
    return np.cov((np.random.default_rng(0).standard_normal((n_periods, n_assets)) * np.sqrt(truth)).T), np.diag(truth)


@pytest.mark.parametrize("n_periods", [16, 60])
def test_nonlinear_shrinkage_equals_the_quadratic_inverse_formula(n_periods):
    sample, _ = spread_sample(n_periods, 20)
    values, vectors = np.linalg.eigh(sample)
    c, n_null = 20 / (n_periods - 1), max(0, 21 - n_periods)
    h, inverses = min(c**2, c**-2) ** 0.35 / 20**0.35, 1 / values[n_null:]
    shrunk = [1 / ((c - 1) * inverses.mean())] * n_null
    for x in inverses:
        theta = np.mean([y * (y - x) / ((y - x) ** 2 + h**2 * y**2) for y in inverses])
        amplitude = theta**2 + np.mean([h * y**2 / ((y - x) ** 2 + h**2 * y**2) for y in inverses]) ** 2
        shrunk.append(1 / x / (amplitude if n_null else (1 - c) ** 2 + 2 * c * (1 - c) * theta + c**2 * amplitude))
    expected = vectors @ np.diag(shrunk) @ vectors.T * values.sum() / sum(shrunk)
    assert distance(shrunk_nonlinearly(sample, n_periods), expected) < 1e-9


@pytest.mark.parametrize("n_periods", [100, 600])
def test_nonlinear_shrinkage_gets_most_of_the_gain_that_knowing_the_truth_would(n_periods):
    sample, truth = spread_sample(n_periods, 200)
    vectors = np.linalg.eigh(sample)[1]
    oracle = vectors * np.diag(vectors.T @ truth @ vectors) @ vectors.T
    raw, ours, best = (np.sum((m - truth) ** 2) for m in (sample, shrunk_nonlinearly(sample, n_periods), oracle))
    assert raw - ours > 0.9 * (raw - best)
