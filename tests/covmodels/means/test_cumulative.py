import numpy as np
import pytest
from scipy.signal import lfilter

import covmodels
from covmodels import cumulative_covariance
from tests.covmodels.simulation import distance

AR = [np.array([[0.4, 0.2], [-0.3, 0.1]]), np.array([[0.1, 0.0], [0.2, -0.2]])]
MA = [np.array([[0.3, -0.4], [0.1, 0.2]]), np.array([[0.0, 0.2], [0.3, 0.1]])]
ORDERS = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 2)]


def innovation(period):
    return np.array([[1.0, 0.3], [0.3, 2.0]]) + 0.8**period * np.array([[4.0, -2.0], [-2.0, 1.5]])


def summed(horizon):
    return sum(innovation(period) for period in range(horizon))


def cumulative_returns(ar, ma, innovations):
    """From h x paths x 2 innovations, with a past of zeros."""
    returns = []
    for t, shock in enumerate(innovations):
        past = [returns[t - k] @ a.T for k, a in enumerate(ar, 1) if k <= t]
        past += [innovations[t - k] @ m.T for k, m in enumerate(ma, 1) if k <= t]
        returns.append(shock + sum(past))
    return sum(returns)


@pytest.mark.parametrize(("p", "q"), ORDERS)
def test_it_agrees_with_monte_carlo(p, q):
    generator = np.random.default_rng(0)
    draws = [generator.multivariate_normal([0, 0], innovation(period), 200_000) for period in range(6)]
    simulated = np.cov(cumulative_returns(AR[:p], MA[:q], draws).T)
    assert distance(cumulative_covariance(AR[:p], MA[:q], summed, 6), simulated) < 0.01


@pytest.mark.parametrize("horizon", [1, 2, 3, 150])
@pytest.mark.parametrize(
    ("ar", "ma"), [*((AR[:p], MA[:q]) for p, q in ORDERS), ([0 * AR[0], AR[1]], []), ([], [0 * MA[0], MA[1]])]
)
def test_it_equals_the_sum_over_every_impulse(ar, ma, horizon):
    impulses = np.zeros((horizon, horizon, 2, 2))
    for period in range(horizon):
        impulses[period, period] = np.linalg.cholesky(innovation(period)).T
    responses = cumulative_returns(ar, ma, impulses.reshape(horizon, -1, 2))
    assert distance(cumulative_covariance(ar, ma, summed, horizon), responses.T @ responses) < 1e-12


@pytest.mark.parametrize(("p", "q"), [(0, 0), (1, 0), (0, 1), (2, 3)])
def test_the_expected_return_is_the_mean_of_simulated_paths(p, q):
    random = np.random.default_rng(p + q)
    ar, ma, constant = random.normal(0, 0.3, (p, 2, 2)), random.normal(0, 0.5, (q, 2, 2)), np.array([0.1, -0.2])
    returns, shocks = random.normal(size=(2, 5, 2))
    # Each path has its mirror image, so their mean is exact.
    coming = random.normal(size=(7, 50, 2))
    r, e = [*returns], [*shocks, *np.concatenate([coming, -coming], axis=1)]
    for t in range(5, 12):
        r.append(
            constant
            + e[t]
            + sum(r[t - 1 - k] @ ar[k].T for k in range(p))
            + sum(e[t - 1 - k] @ ma[k].T for k in range(q))
        )
    for horizon in (1, 2, 7):
        expected = sum(r[5 : 5 + horizon]).mean(axis=0)
        np.testing.assert_allclose(covmodels.cumulative_mean(ar, ma, returns, shocks, horizon, constant), expected)


def test_a_fitted_model_expects_what_its_mean_equation_says():
    returns = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(600, 2)), axis=0) + 3
    fitted = covmodels.fit(covmodels.model_named("ccc", mean="ar1"), returns)
    slopes, centre = np.array(fitted.parameters["ar"]), returns.mean(axis=0)
    expected = 3 * centre + (slopes + slopes**2 + slopes**3) * (returns[-1] - centre)
    np.testing.assert_allclose(fitted.expected_return(3), expected)
    assert not covmodels.fit("lm_ewma_dcc", returns).expected_return(3).any()
    with pytest.raises(ValueError, match="no mean equation"):
        covmodels.fit("ewma", returns).expected_return(3)
    with pytest.raises(ValueError, match="last 2 rows"):
        covmodels.cumulative_mean([np.eye(2)] * 2, [], returns[:1], returns, 3)
