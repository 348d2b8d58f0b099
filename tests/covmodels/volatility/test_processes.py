"""Each compiled process against its textbook recursion, and against arch."""

import math

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from covmodels import fit_volatility
from covmodels.volatility.errors import ErrorLaw
from covmodels.volatility.estimation import PROCESSES
from covmodels.volatility.likelihood import Likelihood
from tests.covmodels.simulation import TRUE_PARAMETERS, Stepper, shocks, simulated_series

ESTIMATED = list(TRUE_PARAMETERS)
IN_ARCH = [name for name in ESTIMATED if PROCESSES[name].arch_arguments]


def model_in_arch(process, series, errors="normal", mean="Zero"):
    return arch_model(series, mean=mean, dist=errors, rescale=False, **PROCESSES[process].arch_arguments)


@pytest.mark.parametrize("errors", ["normal", "t"])
@pytest.mark.parametrize("process", ESTIMATED)
def test_variances_likelihood_and_next_period_equal_a_plain_loop(process, errors):
    series = 0.01 * simulated_series(process, 1203, nu=8)
    margin = fit_volatility(process, series, errors=errors, start=2e-4)
    assert (margin.status, margin.process) == ("ok", process)
    parameters = margin.parameters
    nu = parameters.pop("nu", None)
    stepper = Stepper(process, parameters, start=2e-4)
    variances = stepper.run(series)
    law = stats.t(nu, scale=np.sqrt(variances * (nu - 2) / nu)) if nu else stats.norm(scale=np.sqrt(variances))
    np.testing.assert_allclose(margin.variances, variances, rtol=1e-9)
    np.testing.assert_allclose(margin.standardised_residuals, series / np.sqrt(variances), rtol=1e-9)
    assert margin.loglikelihood == pytest.approx(law.logpdf(series).sum(), abs=1e-7)
    assert margin.forecast(1)[0] == pytest.approx(stepper.variance, rel=1e-9)


@pytest.mark.parametrize("start", ["backcast", "sample"])
@pytest.mark.parametrize(("has_mean", "has_tails"), [(False, False), (False, True), (True, False), (True, True)])
@pytest.mark.parametrize("process", ESTIMATED)
def test_the_gradient_equals_finite_differences(process, has_mean, has_tails, start):
    series = simulated_series(process, 300, nu=6)
    series[50] = 0
    likelihood = Likelihood(PROCESSES[process], series, has_mean, has_tails, start)
    point = likelihood.point_from(np.array(list(TRUE_PARAMETERS[process].values())))
    _, gradient, information = likelihood(point)
    slopes = [(likelihood(point + step)[0] - likelihood(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-4)
    assert np.linalg.eigvalsh(information)[0] > 0


@pytest.mark.parametrize("errors", ["normal", "t"])
@pytest.mark.parametrize("process", IN_ARCH)
def test_parameters_mean_what_they_do_in_arch_and_fit_as_well(process, errors):
    series = 2 * simulated_series(process, 1500, seed=1, nu=7)
    margin, model = fit_volatility(process, series, errors=errors), model_in_arch(process, series, errors)
    theirs = model.fit(disp="off")
    assert list(margin.parameters) == list(theirs.params.index)
    at_ours = model.fix(list(margin.parameters.values()))
    assert at_ours.loglikelihood == pytest.approx(margin.loglikelihood, abs=1e-6)
    assert at_ours.loglikelihood > theirs.loglikelihood - 1e-3


def test_standard_errors_equal_those_of_arch():
    series = 2 * simulated_series("gjr", 3000, nu=7) + 0.1
    theirs = model_in_arch("gjr", series, "t", "Constant").fit(disp="off")
    ours = fit_volatility("gjr", series, errors="t", mean="constant").standard_errors()
    assert ours == pytest.approx(theirs.std_err.to_dict(), rel=0.01)


@pytest.mark.parametrize("nu", [None, 6])
@pytest.mark.parametrize("process", ESTIMATED)
def test_a_simulation_gives_back_its_parameters(process, nu):
    margin = fit_volatility(process, simulated_series(process, 20_000, seed=2, nu=nu), errors="t" if nu else "normal")
    assert margin.status == "ok"
    errors = margin.standard_errors()
    for name, truth in {**TRUE_PARAMETERS[process], **({"nu": nu} if nu else {})}.items():
        assert abs(margin.parameters[name] - truth) < 3.5 * errors[name], name
        assert errors[name] < 0.3 * abs(truth), name


@pytest.mark.parametrize(
    ("process", "nu"),
    [(process, nu) for process in ("garch", "gjr", "egarch", "pgarch", "cgarch") for nu in (None, 10)],
)
def test_the_forecast_is_the_mean_of_simulated_futures(process, nu):
    parameters, generator = TRUE_PARAMETERS[process], np.random.default_rng(3)
    series = np.append(simulated_series(process, 200), -4.0)
    stepper = Stepper(process, parameters)
    stepper.run(series)
    means = []
    for _ in range(40):
        means.append(np.mean(stepper.variance))
        stepper.see(stepper.variance**0.5 * shocks(generator, 60_000, nu))
    path = PROCESSES[process].forecast(np.array(list(parameters.values())), series, 1.0, ErrorLaw(nu or math.inf), 40)
    # EGARCH has no expectation under t errors; its stand-in is near the mean of any simulation of this size.
    np.testing.assert_allclose(path, means, rtol=0.03 if (process, nu) == ("egarch", 10) else 0.012)


@pytest.mark.parametrize("n_periods", [400, 1300])
def test_the_figarch_forecast_feeds_back_its_own_variances(n_periods):
    series = simulated_series("figarch", n_periods)
    margin = fit_volatility("figarch", series, start=1.5)
    stepper = Stepper("figarch", margin.parameters, 1.5)
    stepper.run(series)
    np.testing.assert_allclose(margin.forecast(1100), stepper.drive(np.ones(1100)) ** 2, rtol=1e-9)


def test_long_memory_ewma_equals_a_plain_loop():
    series = simulated_series("garch", 300)
    scales = 4 * 2 ** (np.arange(15) / 2)
    decays, weights = np.exp(-1 / scales), 1 - np.log(scales) / np.log(1560)
    weights /= weights.sum()
    squares, variances = np.append(2.0, series**2), []
    for t in range(len(squares)):
        components = np.array([np.average(squares[t::-1], weights=decay ** np.arange(t + 1)) for decay in decays])
        variances.append(weights @ components)
    for _ in range(29):
        components = decays * components + (1 - decays) * variances[-1]
        variances.append(weights @ components)
    margin = fit_volatility("lm_ewma", series, start=2.0)
    np.testing.assert_allclose(np.append(margin.variances, margin.forecast(30)), variances, rtol=1e-10)
    assert margin.parameters == margin.standard_errors() == {}


@pytest.mark.parametrize("power", [0.7, 1, 2, 3.1])
@pytest.mark.parametrize("nu", [6, math.inf])
def test_absolute_moments_equal_their_integrals(nu, power):
    law = stats.norm() if math.isinf(nu) else stats.t(nu, scale=math.sqrt((nu - 2) / nu))
    assert ErrorLaw(nu).absolute_moment(power) == pytest.approx(2 * law.expect(lambda z: z**power, lb=0), rel=1e-6)


@pytest.mark.parametrize("scale", [1e-4, 100])
@pytest.mark.parametrize("process", PROCESSES)
def test_units_do_not_matter(process, scale):
    series = simulated_series("gjr", 1000, nu=6)
    unit, scaled = (fit_volatility(process, factor * series, errors="t") for factor in (1, scale))
    np.testing.assert_allclose(scaled.forecast(63), scale**2 * unit.forecast(63), rtol=1e-6)
    assert scaled.loglikelihood == pytest.approx(unit.loglikelihood - 1000 * math.log(scale), abs=1e-6)
