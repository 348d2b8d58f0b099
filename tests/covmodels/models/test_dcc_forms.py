"""Asymmetric DCC, and DCC under a multivariate t."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import covmodels
from covmodels.arrays import canonical_order, to_correlation
from covmodels.engine.members import Member, members_named
from covmodels.models.dcc_dynamics import Problem
from covmodels.models.dcc_likelihood import composite_scores, full_scores
from tests.covmodels.simulation import distance, simulated_dcc, window_of
from tests.real_data import real


def following(q, z, target, falls_target, a, b, g):
    """Works on a stack of paths too."""
    outer, falls = (x[..., :, None] * x[..., None, :] for x in (z, np.minimum(z, 0)))
    return (1 - a - b) * target + a * outer + g * (falls - falls_target) + b * q


def slow_likelihood(z, target, falls_target, a, b, g, inverse_nu):
    q, total, nu = target, 0, 1 / inverse_nu
    for row in z:
        total += stats.multivariate_t(shape=to_correlation(q) * (nu - 2) / nu, df=nu).logpdf(row)
        q = following(q, row, target, falls_target, a, b, g)
    return total - stats.norm.logpdf(z).sum()


def moments(z):
    return z.T @ z / len(z), np.minimum(z, 0).T @ np.minimum(z, 0) / len(z)


def simulated(n_periods, n_assets, a, b, g, nu=None, seed=0):
    random, target = np.random.default_rng(seed), 0.4 + 0.6 * np.eye(n_assets)
    draws = random.standard_normal((n_periods + 100_000, n_assets))
    draws *= np.sqrt((nu - 2) / random.chisquare(nu, (len(draws), 1))) if nu else 1
    q, falls_target = target, moments(draws[n_periods:] @ np.linalg.cholesky(target).T)[1]
    for t in range(n_periods):
        draws[t] = np.linalg.cholesky(to_correlation(q)) @ draws[t]
        q = following(q, draws[t], target, falls_target, a, b, g)
    return draws[:n_periods]


@pytest.mark.parametrize(("is_full", "n_periods"), [(True, 11), (True, 48), (True, 75), (False, 40)])
def test_the_likelihood_and_its_gradient_equal_a_plain_loop(is_full, n_periods):
    z, point = 70 * simulated_dcc(n_periods, 4), np.array([0.03, 0.85, 0.04, 1 / 6])
    order = canonical_order(z)
    groups = [order] if is_full else [order[i : i + 2] for i in range(3)]

    def slow(at):
        return sum(slow_likelihood(z[:, own], *moments(z[:, own]), *at) for own in groups)

    value, scores = (full_scores if is_full else composite_scores)(z, *moments(z), True)(point)
    assert value == approx(slow(point), abs=1e-8)
    slopes = [(slow(point + step) - slow(point - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert scores.sum(axis=1) == approx(slopes, rel=1e-5)


@pytest.mark.parametrize("likelihood", ["full", "composite"])
@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ({"a": 0.015, "b": 0.93, "g": 0.04}, {"asymmetric": True}),
        ({"a": 0.03, "b": 0.93, "g": 0.0}, {"asymmetric": True}),
        ({"a": 0.03, "b": 0.93, "nu": 6}, {"joint": "t"}),
        ({"a": 0.015, "b": 0.93, "g": 0.04, "nu": 6}, {"asymmetric": True, "joint": "t"}),
    ],
)
def test_a_simulation_gives_back_its_parameters(truth, options, likelihood):
    returns = 0.01 * simulated(8000, 5, **{"g": 0} | truth)
    fit = covmodels.model_named("dcc", likelihood=likelihood, **options).fit(window_of(returns))
    found = [own for own in fit.estimates() if own.series == "correlations"]
    assert [own.parameter for own in found] == list(truth)
    for _, name, value, error in found:
        assert abs(value - truth[name]) < 3 * error < {"a": 0.015, "b": 0.04, "g": 0.025, "nu": 0.8}[name]


def test_the_standard_errors_are_the_spread_over_samples():
    found = []
    for seed in range(40):
        z = simulated(1000, 3, 0.05, 0.88, 0, nu=8, seed=seed)
        problem = Problem(z, moments(z)[0], has_tails=True)
        dynamics = problem.estimate("full")
        found.append([list(own.values()) for own in (dynamics.parameters, problem.standard_errors(dynamics))])
    estimates, errors = np.transpose(found, (1, 0, 2))
    assert np.median(errors, axis=0) == approx(estimates.std(axis=0), rel=0.3)


def test_the_asymmetric_forecast_is_the_mean_of_simulated_paths():
    returns = np.vstack([simulated(4000, 2, 0.01, 0.92, 0.08), np.full((6, 2), -1.2)])
    fitted, random = covmodels.fit(covmodels.model_named("adcc", mean="zero"), returns), np.random.default_rng(0)
    margins = covmodels.fit_volatilities("garch", returns)
    z = np.column_stack([margin.standardised_residuals for margin in margins])
    rule, q = (*moments(z), *(fitted.parameters[name] for name in "abg")), moments(z)[0]
    for row in z:
        q = following(q, row, *rule)
    assert distance(to_correlation(fitted.forecast(1)), to_correlation(q)) < 1e-9
    first, paths, correlations = to_correlation(q)[0, 1], np.tile(q, (20_000, 1, 1)), []
    for _ in range(21):
        scales = np.sqrt(np.diagonal(paths, axis1=1, axis2=2))
        correlations.append(np.mean(paths[:, 0, 1] / scales.prod(axis=1)))
        drawn = np.einsum("pij,pj->pi", np.linalg.cholesky(paths), random.standard_normal((len(paths), 2))) / scales
        paths = following(paths, drawn, *rule)
    assert first - np.mean(correlations) > 0.05
    assert to_correlation(fitted.forecast(21))[0, 1] == approx(np.mean(correlations), abs=0.02)


@pytest.mark.parametrize("case", ["adcc_norm", "dcc_t"])
def test_rmgarchs_likelihood_follows_from_its_parameters_and_ours_is_as_high(case):
    theirs = json.loads(real("reference/rmgarch_fixtures.json").read_text())[case]
    z, target, has_tails = np.divide(theirs["resid"], theirs["sigma"]), np.array(theirs["Qbar"]), case == "dcc_t"
    problem = Problem(z, target, None if has_tails else np.array(theirs["Nbar"]), has_tails)

    def likelihood(a, b, last):
        value = full_scores(z, target, problem.falls_target, has_tails)(
            np.array([a, b, 1 / last if has_tails else last])
        )
        return value[0] + stats.norm.logpdf(theirs["resid"], 0, theirs["sigma"]).sum()

    assert likelihood(*theirs["stage2"].values()) == approx(theirs["loglik"], abs=0.15)
    assert likelihood(*problem.estimate("full").parameters.values()) >= likelihood(*theirs["stage2"].values())


def test_they_run_by_name_only_and_a_user_may_own_their_names():
    returns = simulated_dcc(300, 3)
    assert not {"adcc", "dcc_t"} & {member.name for member in members_named(None, {})}
    assert Member("adcc", "ccc", is_default=True) in members_named(None, {"adcc": Member("adcc", "ccc")})
    assert "nu" in covmodels.fit("dcc_t", returns).parameters and "g" in covmodels.fit("adcc", returns).parameters
