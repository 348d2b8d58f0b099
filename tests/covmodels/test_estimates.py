"""Standard errors against the spread over simulated samples, and hindcasts against plain loops."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from covmodels import model_named
from covmodels.arrays import to_correlation
from covmodels.fitting import with_average_as_market
from covmodels.means.equations import MEANS, moving_average_estimates
from covmodels.realised.arma import fit_arma
from tests.covmodels.simulation import Stepper, distance, simulated_dcc, simulated_series, window_of


def of_arma(seed):
    return fit_arma(2 + lfilter([1, 0.4], [1, -0.9, 0.3], np.random.default_rng(seed).normal(size=800))).estimates("x")


def of_moving_average(seed):
    returns = 0.1 + lfilter([1, 0.4], 1, simulated_series("garch", 800, seed))[:, None]
    return moving_average_estimates(["x"], returns, MEANS["ma1"](returns))


def of_market_model(seed):
    market, noise = np.random.default_rng(seed).normal(size=(2, 300))
    window = replace(window_of((0.2 + 1.3 * market + noise * np.abs(market))[:, None]), market=market)
    return [own for own in model_named("factor_double_arch").fit(window).estimates() if own.series == "column 0"][:2]


@pytest.mark.parametrize(
    ("estimates", "truth"),
    [(of_arma, [2, 0.9, -0.3, 0.4]), (of_moving_average, [0.1, 0.4]), (of_market_model, [0.2, 1.3])],
)
def test_standard_errors_are_the_spread_over_samples(estimates, truth):
    values, errors = np.array([[own[2:] for own in estimates(seed)] for seed in range(120)]).transpose(2, 0, 1)
    assert values.mean(axis=0) == approx(truth, abs=0.03)
    assert errors.mean(axis=0) == approx(values.std(axis=0), rel=0.2)


def test_a_hindcast_of_dcc_runs_the_whole_windows_parameters_up_to_its_date():
    returns = simulated_dcc(900, 2)
    fit, residuals = model_named("dcc").fit(window_of(returns)), returns - returns.mean(axis=0)
    steppers = [Stepper("garch", own) for own in fit.parameters["margins"].values()]
    for stepper, series in zip(steppers, residuals.T, strict=True):
        stepper.variance = series[:20].var()
    variances = np.column_stack([stepper.run(series) for stepper, series in zip(steppers, residuals.T, strict=True)])
    z, a, b = residuals / np.sqrt(variances), fit.parameters["a"], fit.parameters["b"]
    q = target = z.T @ z / 900
    for row in z[:800]:
        q = (1 - a - b) * target + a * np.outer(row, row) + b * q
    assert distance(fit.hindcast(100, 1), to_correlation(q) * np.sqrt(np.outer(variances[800], variances[800]))) < 5e-3
    assert distance(fit.hindcast(101, 1), fit.hindcast(100, 1)) > 1e-2


@pytest.mark.parametrize("name", ["gjr_dcc", "factor_double_arch", "cholesky_arma", "factor_arma"])
def test_a_hindcast_sees_a_shock_only_once_it_has_come(name):
    returns, random = simulated_dcc(900, 2), np.random.default_rng(0)
    levels = 1e-4 * np.exp(lfilter([0.2], [1, -0.95], random.normal(size=900)))
    ticks = random.normal(size=(900, 80, 2)) * np.sqrt(levels / 80)[:, None, None]
    returns[850], ticks[850] = -8 * returns.std(axis=0) * [1, 0.3], 3 * ticks[850]
    window = replace(window_of(returns), realised=with_average_as_market(ticks.transpose(0, 2, 1) @ ticks))
    fit = model_named(name).fit(window)
    before, unseen, seen = (fit.hindcast(900 - n_seen, 5)[0, 0] for n_seen in (849, 850, 851))
    assert unseen == approx(before, rel=0.35) and seen > 1.5 * unseen
    np.testing.assert_array_equal(fit.hindcast(0, 5), fit.forecast(5))


def test_an_armas_earlier_forecast_is_the_next_value_less_its_innovation():
    series = lfilter([1, 0.4], [1, -0.9, 0.3], np.random.default_rng(0).normal(size=400))
    arma = fit_arma(series)
    assert arma.forecast(3, 50)[0] == approx(series[-50] - arma.residuals[-50])
