"""The factor form's algebra, against the same sums on full matrices."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import covmodels
from covmodels.combination.evidence import Evidence
from covmodels.engine.clocks.lead_lag import LeadLag
from covmodels.evaluation import min_variance, mse, qlike
from covmodels.factors.approximation import approximated, closely_approximated, errors_of
from covmodels.factors.losses import losses_of
from covmodels.factors.matrix import Factored, dense, mixed
from covmodels.factors.precision import Precision
from covmodels.models.cautious import with_betas_nearer_one
from covmodels.models.twins import twins_in

CLUSTERS = np.array([0, -1, 1, 0, -1, 1, 1, -1, -1, -1, -1, -1])
N = len(CLUSTERS)


def drawn(seed, n_factors=3, has_twins=True):
    random = np.random.default_rng(seed)
    common, specific = random.normal(0.5, 1, (N, n_factors)), random.uniform(0.1, 2, N)
    if not has_twins:
        return Factored.of(common, specific)
    return Factored(common, specific, CLUSTERS, random.standard_normal((N, 2)) * (CLUSTERS >= 0)[:, None])


def written_out(matrix):
    is_together = matrix.clusters[:, None] == matrix.clusters
    return matrix.common @ matrix.common.T + np.diag(matrix.specific) + is_together * (matrix.local @ matrix.local.T)


@pytest.mark.parametrize("has_twins", [False, True])
def test_products_parts_and_the_inverse(has_twins):
    matrix = drawn(0, has_twins=has_twins)
    full, rows = written_out(matrix), np.array([6, 0, 5, 9])
    assert_allclose(dense(matrix), full)
    assert_allclose(matrix @ np.eye(N), full)
    assert_allclose(matrix.diagonal(), full.diagonal())
    assert_allclose(matrix.loadings @ matrix.loadings.T + np.diag(matrix.specific), full)
    assert_allclose(Precision(matrix) @ full, np.eye(N), atol=1e-10)
    assert_allclose(Precision(matrix.among(rows)) @ full[np.ix_(rows, rows)], np.eye(4), atol=1e-10)
    assert Precision(matrix).log_determinant == pytest.approx(np.linalg.slogdet(full)[1])


def test_a_mix_is_the_weighted_sum_on_no_more_factors_than_it_needs():
    parts, weights = [drawn(0), drawn(0) * 2.0, drawn(1, 2, has_twins=False), drawn(2)], np.array([0.2, 0.3, 0.5, 0])
    mix = mixed(parts, weights)
    assert_allclose(dense(mix), np.tensordot(weights, [written_out(own) for own in parts], 1), atol=1e-12)
    assert (mix.common.shape[1], mix.local.shape[1]) == (5, 2)


def test_scores_and_evidence_are_those_of_the_full_matrices():
    members, returns = [drawn(0), drawn(1, 5), drawn(2, has_twins=False)], np.random.default_rng(3).normal(0, 2, (N, 4))
    issued, realised = mixed(members, np.array([0.5, 0.3, 0.2])), returns @ returns.T
    full = dense(issued)
    expected = qlike(full, realised, 4), mse(full, realised), min_variance(full, realised)
    assert_allclose(list(losses_of(issued, returns, 4).values()), expected)
    ours = Evidence.of("abc", members, issued, Factored.of(returns), 4)
    theirs = Evidence.of("abc", [dense(own) for own in members], full, realised, 4)
    assert_allclose(ours.gram, theirs.gram)
    assert_allclose(ours.target, theirs.target)


def market(n_assets, n_days=500, seed=0):
    random = np.random.default_rng(seed)
    loadings = np.column_stack([random.uniform(0.5, 1.5, n_assets), random.normal(0, 0.4, (n_assets, 3))])
    truth = Factored.of(0.01 * loadings, random.uniform(0.01, 0.02, n_assets) ** 2)
    noise = random.standard_normal((n_days, n_assets)) * np.sqrt(truth.specific)
    returns = random.standard_normal((n_days, 4)) @ truth.common.T + noise
    return pd.DataFrame(returns, index=pd.bdate_range("2020-01-01", periods=n_days)), truth


def test_caution_and_lead_and_lag_are_close_to_their_full_forms():
    _, truth = market(200)
    full, random = dense(truth), np.random.default_rng(1)
    assert errors_of(with_betas_nearer_one(truth), with_betas_nearer_one(full)).volatility < 0.02
    left = (np.arange(200) < 80)[:, None] * random.uniform(0.2, 0.6, (200, 1))
    for own, close in ((np.zeros(200), 0.01), (0.3 * (np.arange(200) % 7 == 0), 0.03)):
        lag = LeadLag(own, left, (np.arange(200) >= 80)[None] / 120)
        for horizon in (1, 5, 63):
            assert errors_of(lag.factored(truth, horizon), lag.covariance(full, horizon)).correlation < close
    assert errors_of(truth, lag.covariance(full, 63)).correlation > 0.1


def test_an_approximation_finds_true_factors_keeps_the_variances_and_knows_its_error():
    full = dense(market(60)[1])
    assert closely_approximated(full).common.shape[1] == 4
    assert errors_of(approximated(full, 4), full).volatility < 0.005
    rough = approximated(full, 1)
    assert_allclose(rough.diagonal(), full.diagonal())
    weights = np.random.default_rng(0).standard_normal((60, 5000))
    ratios = np.sum(weights * (rough @ weights), axis=0) / np.sum(weights * (full @ weights), axis=0)
    assert 0.1 < np.abs(np.sqrt(ratios) - 1).max() <= errors_of(rough, full).volatility


@pytest.mark.parametrize("full", [np.array([[2.0]]), np.array([[1, -0.9], [-0.9, 4.0]]), np.eye(3)])
def test_a_tiny_matrix_is_matched(full):
    assert_allclose(dense(closely_approximated(full)), full, atol=1e-12)


def test_two_share_classes_are_no_free_diversification():
    returns, _ = market(120)
    returns[7] = returns[90] + 0.002 * np.random.default_rng(1).standard_normal(len(returns))
    assert np.flatnonzero(twins_in(returns.to_numpy()) >= 0).tolist() == [7, 90]
    found = covmodels.forecast(returns, [1], warm_up=0, factors_above=100).covariance(1)
    assert np.sqrt(found[7][7] + found[90][90] - 2 * found[7][90]) == pytest.approx(0.002, rel=0.3)


def test_combined_is_close_to_the_truth_and_is_the_weighted_sum_of_its_members():
    returns, truth = market(150)
    result = covmodels.forecast(returns, [1, 5], warm_up=15, factors_above=100)
    combined, weights = result.covariance(5), result.weights.query("horizon == 5 and as_of == as_of.max()")
    total = sum(weight * result.covariance(5, model=model) for model, weight in weights[["model", "weight"]].to_numpy())
    assert_allclose(combined, total, rtol=0, atol=1e-6 * combined.to_numpy().max())
    assert qlike(combined.to_numpy() / 5, dense(truth)) - qlike(dense(truth), dense(truth)) < 0.025
    loadings, specific = result.factors(5)
    assert_allclose(loadings @ loadings.T + np.diag(specific), combined, rtol=1e-10)


def test_memory_grows_with_the_assets_and_not_with_their_pairs():
    peaks = []
    for n_assets in (30, 600, 2400):
        returns, _ = market(n_assets, n_days=66)
        returns.iloc[:2, ::30] = np.nan
        tracemalloc.start()
        result = covmodels.forecast(returns, [2], warm_up=5, factors_above=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(result.scores) and peaks[2] < 4.3 * peaks[1]
