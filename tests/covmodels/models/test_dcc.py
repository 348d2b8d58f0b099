import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covmodels
from covmodels.arrays import canonical_order, to_correlation
from covmodels.models import dcc, dcc_dynamics
from covmodels.models.dcc_likelihood import composite_likelihood, full_scores, likelihood_of
from covmodels.models.nonlinear_shrinkage import shrunk_nonlinearly
from covmodels.optimiser import Optimum
from covmodels.volatility.garch import Garch
from tests.covmodels.simulation import distance, simulated_dcc
from tests.real_data import real


def full_likelihood(z, target):
    return likelihood_of(full_scores(z, target))


def correlations(z, target, a, b):
    """One for each period, and one for the next."""
    q, path = target, [to_correlation(target)]
    for row in z:
        q = (1 - a - b) * target + a * np.outer(row, row) + b * q
        path.append(to_correlation(q))
    return path


def slow_likelihood(z, target, a, b):
    path = correlations(z, target, a, b)[:-1]
    return -sum(np.linalg.slogdet(r)[1] + x @ np.linalg.solve(r, x) - x @ x for r, x in zip(path, z, strict=True)) / 2


def slow_composite(z, target, a, b):
    order = canonical_order(z)
    pairs = [order[i : i + 2] for i in range(len(order) - 1)]
    return sum(slow_likelihood(z[:, pair], target[np.ix_(pair, pair)], a, b) for pair in pairs)


@pytest.mark.parametrize(
    ("fast", "slow", "n_assets"),
    [(full_likelihood, slow_likelihood, n) for n in (2, 5, 35)]
    + [(composite_likelihood, slow_composite, n) for n in (2, 5)],
)
def test_the_likelihoods_and_their_gradients_equal_a_plain_loop(fast, slow, n_assets):
    z = 70 * simulated_dcc(150, n_assets)
    target, point = z.T @ z / len(z), np.array([0.04, 0.9])
    value, gradient, _ = fast(z, target)(point)
    assert value == pytest.approx(slow(z, target, *point), abs=1e-8)
    steps = 1e-6 * np.eye(2)
    slopes = [(slow(z, target, *(point + step)) - slow(z, target, *(point - step))) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "process"),
    [("dcc", "garch"), ("dcc_nl", "garch"), ("ccc", "garch"), ("diagonal", "garch"), ("gjr_dcc", "gjr")]
    + [(f"{process}_dcc", process) for process in ("lm_ewma", "figarch", "cgarch")],
)
def test_the_forecast_equals_a_plain_loop(name, process):
    returns = simulated_dcc(1000, 3)
    fitted = covmodels.fit(name, returns)
    assert fitted.status == "ok"
    a, b, theta = (np.array(fitted.parameters.get(key, 0.0)) for key in ("a", "b", "ma"))
    assert (a > 0) == ("dcc" in name)
    residuals = returns - returns.mean(axis=0) * (process != "lm_ewma")
    for t in range(1, 1000):
        residuals[t] -= theta * residuals[t - 1]
    margins = [covmodels.fit_volatility(process, series) for series in residuals.T]
    z = residuals / np.sqrt([margin.variances for margin in margins]).T
    target = np.eye(3) if name == "diagonal" else z.T @ z / 1000
    if name == "dcc_nl":
        scales = np.sqrt(target.diagonal())
        target = to_correlation(shrunk_nonlinearly(to_correlation(target), 1000)) * np.outer(scales, scales)
    paths = np.sqrt([margin.forecast(300) for margin in margins]).T
    correlation, earlier = correlations(z, target, a, b)[-1], 0
    for horizon, deviations in enumerate(paths, 1):
        period = correlation * np.outer(deviations, deviations)
        if horizon in (1, 2, 21, 300):
            assert distance(fitted.forecast(horizon), earlier + period) < 1e-7
        earlier = earlier + period * np.outer(1 + theta, 1 + theta)
        correlation = (1 - a - b) * to_correlation(target) + (a + b) * correlation


@pytest.mark.parametrize("nu", [None, 7])
@pytest.mark.parametrize("likelihood", ["full", "composite"])
def test_a_simulation_gives_back_its_parameters(likelihood, nu):
    model = covmodels.model_named("dcc", likelihood=likelihood, errors="t" if nu else "normal")
    fitted = covmodels.fit(model, simulated_dcc(6000, 6, nu=nu))
    assert (fitted.status, fitted.parameters["likelihood"]) == ("ok", likelihood)
    assert fitted.parameters["a"] == pytest.approx(0.03, abs=0.006)
    assert fitted.parameters["b"] == pytest.approx(0.94, abs=0.015)
    assert all(("nu" in margin) == bool(nu) for margin in fitted.parameters["margins"].values())


@pytest.mark.parametrize(("n_assets", "likelihood"), [(25, "full"), (26, "composite")])
def test_the_universe_chooses_the_likelihood(n_assets, likelihood):
    assert covmodels.fit("dcc", simulated_dcc(200, n_assets)).parameters["likelihood"] == likelihood


def test_dynamics_that_do_not_converge_give_way_to_constant_correlation(monkeypatch):
    monkeypatch.setattr(dcc_dynamics, "best_of", lambda objective, starts, *_, **__: Optimum(starts[0], 0.0, False))
    monkeypatch.setattr(dcc_dynamics, "maximise", lambda objective, start, *_, **__: Optimum(start, 0.0, False))
    returns = simulated_dcc(500, 3)
    fitted = covmodels.fit("dcc", returns)
    assert "did not converge" in fitted.message
    assert distance(fitted.forecast(21), covmodels.fit("ccc", returns).forecast(21)) < 1e-12


@pytest.fixture
def rmgarch():
    return json.loads(real("reference/rmgarch_fixtures.json").read_text())["dcc_norm"]


def test_rmgarchs_likelihood_and_forecast_follow_from_its_parameters(rmgarch):
    residuals, target = np.array(rmgarch["resid"]), np.array(rmgarch["Qbar"])
    a, b = rmgarch["stage2"].values()
    margins, variances = np.reshape(list(rmgarch["marginal_coefs"].values())[:20], (5, 4))[:, 1:], []
    for (omega, alpha, beta), series in zip(margins, residuals.T, strict=True):
        # The presample variance that makes the first variance rmgarch's: the mean square.
        presample = (np.mean(series**2) - omega) / (alpha + beta)
        variances.append(Garch().recursion(series, presample)(np.array([omega, alpha, beta]))[0])
    deviations = np.sqrt(variances).T
    np.testing.assert_allclose(deviations[:-1], rmgarch["sigma"], rtol=1e-10)
    z = residuals / deviations[:-1]
    value = full_likelihood(z, target)(np.array([a, b]))[0] + stats.norm.logpdf(residuals, 0, deviations[:-1]).sum()
    # rmgarch starts Q a little differently, which shows in the likelihood and has faded by the last day.
    assert value == pytest.approx(rmgarch["loglik"], abs=0.1)
    last = to_correlation(dcc.next_quasi_correlation(z[:-1], target, a, b))
    np.testing.assert_allclose(last, rmgarch["Rlast"], atol=1e-9)
    following = to_correlation(dcc.next_quasi_correlation(z, target, a, b))
    forecast = dcc.summed_covariance(deviations[-1:] ** 2, following, to_correlation(target), a + b)
    assert distance(forecast, np.array(rmgarch["H1_forecast"])) < 1e-4


def test_each_stage_is_as_likely_as_rmgarchs(rmgarch):
    returns = pd.read_csv(real("reference/dji30ret_5.csv"))
    margins = [covmodels.fit_volatility("garch", returns[name], mean="constant", start="sample") for name in returns]
    theirs = stats.norm.logpdf(rmgarch["resid"], 0, rmgarch["sigma"]).sum(axis=0)
    # For BA, the third stock, rmgarch stopped on a lower peak.
    assert [margin.loglikelihood for margin in margins] - theirs == pytest.approx([0, 0, 25.2, 0, 0], abs=0.05)
    ours = [margin.forecast(1)[0] for margin in margins]
    np.testing.assert_allclose(np.delete(ours, 2), np.delete(np.diag(rmgarch["H1_forecast"]), 2), rtol=0.01)
    z, target = np.divide(rmgarch["resid"], rmgarch["sigma"]), np.array(rmgarch["Qbar"])
    found, _, fallbacks = dcc_dynamics.Problem(z, target).estimate("auto")
    a, b = found.values()
    assert not fallbacks
    assert slow_likelihood(z, target, a, b) >= slow_likelihood(z, target, *rmgarch["stage2"].values())
    following = to_correlation(dcc.next_quasi_correlation(z, target, a, b))
    np.testing.assert_allclose(following, rmgarch["R1_forecast"], atol=0.002)
