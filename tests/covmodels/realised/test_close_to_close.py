import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from covmodels.realised.close_to_close import Scaling, completed, with_overnight_added
from tests.covmodels.realised.simulated import TRUTH, gap, realised_days

NIGHT = 1e-4 * np.outer([0.7, 0.4, 0.9], [0.7, 0.4, 0.9]) + 1e-5 * np.eye(3)
WHOLE = TRUTH + NIGHT


def history(seed, n_days=500):
    rng = np.random.default_rng(seed)
    intraday = rng.multivariate_normal(np.zeros(3), TRUTH / 30, (n_days, 30))
    nights = rng.multivariate_normal(np.zeros(3), NIGHT, n_days)
    return intraday.transpose(0, 2, 1) @ intraday, intraday.sum(axis=1) + nights, nights


def without(matrices, days, asset, value=np.nan):
    matrices = matrices.copy()
    matrices[days, asset, :] = matrices[days, :, asset] = value
    return matrices


def test_adding_the_nights_gives_the_whole_days_covariance():
    matrices, _, nights = history(0, 5000)
    assert gap(with_overnight_added(matrices, nights).mean(axis=0), WHOLE) < 0.04


@pytest.mark.parametrize("missing", [slice(0), slice(None, None, 3)])
def test_scaling_gives_the_whole_days_variances_and_correlations(missing):
    scaled = []
    for seed in range(8):
        matrices, returns, _ = history(seed)
        scaling = Scaling.of(without(matrices, missing, 1), returns, WHOLE)
        scaled.append(scaling(TRUTH[None], WHOLE)[0])
    assert gap(TRUTH, WHOLE) > 0.5
    assert gap(np.mean(scaled, axis=0), WHOLE) < 0.08


def test_scaling_follows_each_assets_units():
    (matrices, returns, _), units = history(0), np.array([1, 100, 0.1])
    square = np.outer(units, units)
    changed = Scaling.of(matrices * square, returns * units, WHOLE * square)(matrices * square, WHOLE * square)
    assert_allclose(changed / square, Scaling.of(matrices, returns, WHOLE)(matrices, WHOLE), atol=1e-14)


def test_without_a_past_nothing_is_scaled():
    assert_allclose(Scaling.of(np.empty((0, 3, 3)), np.empty((0, 3)), WHOLE)(TRUTH[None], WHOLE)[0], TRUTH)


@pytest.mark.parametrize("n_days", [1, 3, 30])
def test_a_short_past_and_singular_matrices_scale_within_reason(n_days):
    returns, matrices = realised_days(0, 60, n_assets=30, n_intervals=13)
    template = matrices.mean(axis=0)
    scaled = Scaling.of(matrices[:n_days], returns[:n_days], template)(matrices[30:], template)
    ratios = scaled.mean(axis=0).diagonal() / matrices[30:].mean(axis=0).diagonal()
    assert ratios.min() > 0.4 and ratios.max() < 2.5


@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_an_asset_that_did_not_trade_takes_the_level_of_the_others(value):
    filled = completed(without(4 * TRUTH[None], 0, 1, value), TRUTH)[0]
    assert gap(filled, 4 * TRUTH) < 0.02
    assert_allclose(filled[::2, ::2], 4 * TRUTH[::2, ::2])


def test_an_asset_that_never_trades_does_not_spoil_the_scaling():
    matrices, returns, _ = history(0)
    matrices = without(matrices, slice(None), 1, 0.0)
    assert gap(Scaling.of(matrices, returns, WHOLE)(matrices, WHOLE).mean(axis=0), WHOLE) < 0.25


def test_a_missing_pair_and_a_missing_day_are_filled_and_whole_days_are_untouched():
    matrices = np.array([TRUTH, TRUTH, np.full((3, 3), np.nan)])
    matrices[1, 0, 1] = matrices[1, 1, 0] = np.nan
    filled = completed(matrices, TRUTH)
    assert_array_equal(filled[0], TRUTH)
    assert max(gap(matrix, TRUTH) for matrix in filled) < 0.02
