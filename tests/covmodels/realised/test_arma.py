import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from covmodels.realised.arma import fit_arma

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore::UserWarning")


def simulated(first, second, theta, n=500):
    return 3 + lfilter([1, theta], [1, -first, -second], np.random.default_rng(0).standard_normal(n + 200))[200:]


@pytest.mark.parametrize("truth", [(1.25, -0.27, -0.8), (0.5, 0.3, 0.4), (-0.4, 0.2, 0.7), (0, 0, 0), (1, 0, 0)])
def test_likelihood_and_forecasts_match_statsmodels(truth):
    series = simulated(*truth)
    ours, model = fit_arma(series), ARIMA(series, order=(2, 0, 1))
    at_ours = model.filter([ours.mean, *ours.ar, ours.ma, np.mean(ours.residuals**2)])
    assert ours.certified
    assert ours.loglikelihood == pytest.approx(at_ours.llf, abs=1e-4)
    assert ours.loglikelihood > model.fit().llf - 1e-3
    assert_allclose(ours.forecast(30), at_ours.forecast(30), atol=1e-5)
    assert_allclose(ours.forecast(1), at_ours.forecast(1), atol=1e-5)
    assert_allclose(ours.impulse_response(30), at_ours.impulse_responses(29), atol=1e-8)


def test_the_true_parameters_are_recovered():
    arma = fit_arma(simulated(1.25, -0.27, -0.8, 30000))
    assert_allclose([*arma.ar, arma.ma], [1.25, -0.27, -0.8], atol=0.03)


def test_units_play_no_part():
    series = simulated(1.25, -0.27, -0.8)
    assert_allclose(fit_arma(series * 1e-6).forecast(9), fit_arma(series).forecast(9) * 1e-6, rtol=1e-6)


@pytest.mark.parametrize("level", [0.0, 0.1])
def test_a_constant_forecasts_itself(level):
    assert_allclose(fit_arma(np.full(90, level)).forecast(3), level)
