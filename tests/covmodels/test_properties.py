"""What holds for every model in the catalogue, and for variants that use the other parts."""

import numpy as np
import pytest

import covmodels
from tests.covmodels.simulation import distance, simulated_dcc
from tests.covmodels.variants import MODELS

HORIZONS = (1, 21, 252)
PANELS = [simulated_dcc(500, n_assets, seed, nu=nu) for seed, (n_assets, nu) in enumerate([(2, 4), (3, None), (5, 6)])]


def forecasts(name, returns):
    fitted = covmodels.fit(MODELS[name], returns)
    return np.array([fitted.forecast(horizon) for horizon in HORIZONS])


def largest_distance(matrices, expected):
    return max(map(distance, matrices, expected))


@pytest.mark.parametrize("panel", range(len(PANELS)))
@pytest.mark.parametrize("name", MODELS)
def test_forecasts_are_definite_repeatable_and_free_of_units_and_order(name, panel):
    returns = PANELS[panel]
    untouched = returns.copy()
    expected = forecasts(name, returns)
    np.linalg.cholesky(expected)
    np.testing.assert_array_equal(expected, expected.transpose(0, 2, 1))
    np.testing.assert_array_equal(returns, untouched)
    np.testing.assert_array_equal(forecasts(name, np.asfortranarray(returns)), expected)
    for scale in (100, 10_000):
        assert largest_distance(forecasts(name, scale * returns), scale**2 * expected) < 1e-6
    order = np.roll(np.arange(returns.shape[1])[::-1], panel)
    assert largest_distance(forecasts(name, returns[:, order]), expected[:, order][:, :, order]) < 1e-6


@pytest.mark.parametrize("name", MODELS)
def test_a_forecast_does_not_depend_on_those_asked_for_before(name):
    fitted = covmodels.fit(MODELS[name], PANELS[0])
    before = [fitted.forecast(horizon).copy() for horizon in HORIZONS]
    for horizon in (400, *HORIZONS):
        fitted.forecast(horizon)[:] = 0
    np.testing.assert_allclose([fitted.forecast(horizon) for horizon in HORIZONS], before, rtol=1e-12)
