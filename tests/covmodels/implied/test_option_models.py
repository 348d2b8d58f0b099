import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from covmodels import FittedModel, Window, model_named
from covmodels.protocol import ImpliedHistory

HORIZONS = np.array([5.0, 21.0, 63.0])
BETAS, VARIANCES = np.array([0.8, 1.0, 1.3, 1.0]), 1e-4 * np.array([2.0, 3.0, 4.0, 1.0])
TRUTH = 1e-4 * np.outer(BETAS, BETAS) + np.diag(VARIANCES - 1e-4 * BETAS**2)


def window_of(n_periods=300, ages=None, premium=1.0, beta_error=1.0):
    series = np.random.default_rng(0).multivariate_normal(np.zeros(4), TRUTH, n_periods)
    ages = np.arange(n_periods - 1, -1, -1.0) if ages is None else np.array(ages, dtype=float)
    variances = np.tile(premium * np.outer(HORIZONS, VARIANCES), (len(ages), 1, 1))
    betas = np.tile(BETAS * [beta_error, beta_error, beta_error, 1], (len(ages), 3, 1))
    implied = ImpliedHistory(ages, HORIZONS, variances, betas)
    return Window(series[:, :3], ("a", "b", "c"), series[:, 3], implied=implied)


def fitted(window, name="option_implied"):
    return FittedModel(model_named(name), window)


@pytest.mark.parametrize("horizon", [1, 10, 21, 252])
def test_true_moments_give_the_true_matrix(horizon):
    model = fitted(window_of())
    assert_allclose(model.forecast(horizon), horizon * TRUTH[:3, :3])
    assert model.status == "ok"


def test_each_horizon_takes_its_own_variance():
    window = window_of()
    window.implied.variances[-1, 2] *= 2
    assert_allclose(fitted(window).forecast(21), 21 * TRUTH[:3, :3])
    assert_allclose(fitted(window).forecast(63), 126 * TRUTH[:3, :3])


@pytest.mark.parametrize("name", ["option_implied", "option_corrected"])
def test_units_and_order_are_followed(name):
    window, order = window_of(premium=1.3), [2, 0, 1, 3]
    implied = window.implied
    implied = ImpliedHistory(implied.ages, HORIZONS, 1e4 * implied.variances[..., order], implied.betas[..., order])
    changed = Window(100 * window.returns[:, order[:3]], ("c", "a", "b"), 100 * window.market, implied=implied)
    assert_allclose(
        fitted(changed, name).forecast(21), 1e4 * fitted(window, name).forecast(21)[order[:3]][:, order[:3]]
    )


def test_an_asset_without_a_chain_rises_with_the_market_and_is_named():
    window = window_of(premium=2.0)
    window.implied.variances[:, :, 1] = window.implied.betas[:, :, 1] = np.nan
    model, history = fitted(window), np.cov(window.returns[-250:, 1], window.market[-250:])
    beta, ratio = history[0, 1] / history[1, 1], history[0, 0] / history[1, 1]
    assert_allclose(model.forecast(1)[1], 2e-4 * np.array([0.8 * beta, ratio, 1.3 * beta]))
    assert "b: no implied variance" in model.message and "b: no implied beta" in model.message


def test_betas_too_large_for_the_variances_need_no_repair():
    model = fitted(window_of(beta_error=5))
    assert np.linalg.eigvalsh(model.forecast(1))[0] > 1e-6
    assert model.status == "ok"


@pytest.mark.parametrize(("lacking", "reason"), [([3], "the market"), ([0, 1], "fewer than half")])
def test_too_few_chains_make_the_model_unsuitable(lacking, reason):
    window = window_of()
    window.implied.variances[-1, :, lacking] = np.nan
    assert reason in model_named("option_implied").unsuitable(window)
    assert reason in fitted(window).message


def test_the_correction_removes_a_premium_and_a_bias_in_betas():
    window = window_of(6000, premium=1.5, beta_error=1.2)
    assert_allclose(fitted(window, "option_corrected").forecast(1), TRUTH[:3, :3], rtol=0.05)


def test_the_correction_uses_only_the_months_after_matured_dates():
    ages = [*range(60, 50, -1), 20, 5, 0]
    window, changed = window_of(ages=ages), window_of(ages=ages)
    changed.implied.variances[-3:-1] *= 9
    changed.returns[-30:] *= 2
    changed.returns[:-60] *= 2
    expected = fitted(window, "option_corrected").forecast(21)
    assert_array_equal(fitted(changed, "option_corrected").forecast(21), expected)
    for row in (-31, -60):
        changed = window_of(ages=ages)
        changed.returns[row] *= 2
        assert not np.array_equal(fitted(changed, "option_corrected").forecast(21), expected)


def test_the_correction_waits_for_matured_dates():
    assert "a month old" in model_named("option_corrected").unsuitable(window_of(ages=range(29, -1, -1)))
    assert model_named("option_corrected").unsuitable(window_of(ages=range(30, -1, -1))) is None
