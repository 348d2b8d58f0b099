import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from covmodels.arrays import to_correlation
from covmodels.realised.estimators import ESTIMATORS, Grid, lead_lag, realised_kernel, standard, subsampled
from covmodels.realised.filters import Ticks, filter_trades
from covmodels.realised.sampling import refresh_times, regular_grid, sampled_log_prices
from tests.covmodels.realised.simulated import DAY, TRUTH, gap, ticks_of
from tests.real_data import real

every_estimator = pytest.mark.parametrize("estimate", ESTIMATORS.values(), ids=ESTIMATORS)


def days(count, **options):
    rng = np.random.default_rng(0)
    return [ticks_of(rng, **options) for _ in range(count)]


def mean_of(estimate, sample, grid):
    return np.mean([estimate(day, grid) for day in sample], axis=0)


@pytest.fixture(scope="module")
def liquid():
    return days(120, seconds_apart=4, noise=3e-5)


@every_estimator
@pytest.mark.parametrize("sampling", ["previous", "linear"])
def test_the_true_matrix_is_recovered(liquid, estimate, sampling):
    assert gap(mean_of(estimate, liquid, Grid(0, DAY, 300, sampling)), TRUTH) < 0.06


def test_uneven_trading_lowers_correlations_and_lead_lag_and_the_kernel_restore_them():
    sample = days(60, seconds_apart=40)

    def correlation(estimate, interval):
        return to_correlation(mean_of(estimate, sample, Grid(0, DAY, interval)))[0, 1]

    signature = [correlation(standard, interval) for interval in (5, 20, 60, 300)]
    assert signature == sorted(signature)
    assert signature[0] < 0.1 and signature[2] < 0.35
    assert abs(correlation(lead_lag, 60) - 0.6) < (0.6 - signature[2]) / 3
    assert correlation(realised_kernel, 60) == pytest.approx(0.6, abs=0.04)


def test_the_kernel_sees_through_noise_that_swamps_fast_sampling():
    sample, grid = days(40, seconds_apart=4, noise=3e-4), Grid(0, DAY, 10)
    assert mean_of(standard, sample, grid)[0, 0] > 4 * TRUTH[0, 0]
    assert gap(mean_of(realised_kernel, sample, grid), TRUTH) < 0.08


def test_the_kernel_keeps_a_move_made_before_another_asset_opens(liquid):
    first, second, _ = liquid[0]
    moved = Ticks(first.times, first.prices * np.exp(0.1 * (first.times > 600)))
    late = Ticks(second.times[second.times > 1800], second.prices[second.times > 1800])
    assert realised_kernel([moved, late], Grid(0, DAY))[0, 0] == pytest.approx(0.01, rel=0.25)


def test_an_asset_that_stops_early_leaves_the_kernel_to_subsampling(liquid):
    first, second, _ = liquid[0]
    assets = [first, Ticks(second.times[:500], second.prices[:500])]
    assert_array_equal(realised_kernel(assets, Grid(0, DAY)), subsampled(assets, Grid(0, DAY)))


def test_the_grid_estimators_match_slow_loops(liquid):
    assets = liquid[0]

    def returns(times):
        return np.diff([[np.log(a.prices[a.times <= max(t, a.times[0])][-1]) for a in assets] for t in times], axis=0)

    def products(rows, lags):
        n = len(rows)
        return sum(np.outer(rows[q], rows[q - lag]) for q in range(n) for lag in lags if 0 <= q - lag < n)

    grids = [returns(range(shift, DAY + 1, 300)) for shift in range(0, 300, 60)]
    assert_allclose(standard(assets, Grid(0, DAY)), products(grids[0], [0]))
    assert_allclose(lead_lag(assets, Grid(0, DAY)), products(grids[0], [-1, 0, 1]))
    assert_allclose(subsampled(assets, Grid(0, DAY)), np.mean([products(g, [0]) * 78 / len(g) for g in grids], axis=0))


@every_estimator
def test_more_assets_than_intervals_give_a_semidefinite_matrix(liquid, estimate):
    matrix = estimate([ticks for day in liquid[:8] for ticks in day], Grid(0, DAY, 1800))
    assert matrix.diagonal().min() > 0
    assert np.linalg.eigvalsh(to_correlation(matrix))[0] > -1e-10


@every_estimator
def test_the_order_of_assets_and_the_unit_of_prices_play_no_part(liquid, estimate):
    changed = [Ticks(ticks.times, 7 * ticks.prices) for ticks in liquid[0][::-1]]
    assert gap(estimate(changed, Grid(0, DAY))[::-1, ::-1], estimate(liquid[0], Grid(0, DAY))) < 1e-9


@every_estimator
def test_an_asset_without_ticks_is_refused(liquid, estimate):
    with pytest.raises(ValueError, match="without ticks"):
        estimate([liquid[0][0], Ticks(np.empty(0), np.empty(0))], Grid(0, DAY))


def test_bars_are_not_sampled_within_themselves():
    bars = [Ticks(ticks.times[::900], ticks.prices[::900]) for ticks in days(1)[0]]
    returns = np.diff(np.log([ticks.prices for ticks in bars]))
    assert_allclose(subsampled(bars, Grid(0, DAY, 300, "linear", resolution=900)), returns @ returns.T)


def test_a_grid_ends_at_the_close():
    assert_array_equal(regular_grid(34500, 46800, 300), np.arange(34500, 46801, 300))
    assert_array_equal(regular_grid(0, 700, 300), [0, 300, 600, 700])


def test_sampling_and_refresh_times_of_a_small_case():
    first, second = Ticks(np.array([1.0, 2, 3, 7, 9]), np.array([1.0, 2, 3, 7, 9])), Ticks(np.array([2.0, 5, 6]), None)
    assert_allclose(np.exp(sampled_log_prices([first], np.array([0, 3, 6]))).ravel(), [1, 3, 3])
    assert_allclose(np.exp(sampled_log_prices([first], np.array([0, 3, 6]), "linear")).ravel(), [1, 3, 6])
    assert_array_equal(refresh_times([first, second]), [2, 5, 7])


def test_one_minute_prices_match_the_highfrequency_package():
    table = pl.read_csv(real("intraday/one_minute_wide.csv"), try_parse_dates=True)
    table = table.filter(pl.col("DT").dt.date() == pl.col("DT").dt.date().min())
    times = table["DT"].dt.time().cast(pl.Int64).to_numpy() / 1e9
    assets = [Ticks(times, table[name].to_numpy()) for name in ("STOCK", "MARKET")]
    assert standard(assets, Grid(34200, 57600, 60)).sum() == pytest.approx(0.00081828, abs=5e-9)


def test_a_day_of_real_trades_matches_a_separate_calculation():
    local = pl.col("timestamp").dt.convert_time_zone("America/New_York")
    table = pl.read_parquet(real("intraday/trades_4_stocks_5_days.parquet")).filter(local.dt.day() == 8)
    table = table.with_columns(seconds=local.dt.time().cast(pl.Int64) / 1e9).sort("asset")
    raw = [Ticks(rows["seconds"].to_numpy(), rows["price"].to_numpy()) for rows in table.partition_by("asset")]
    matrix = 1e6 * standard([filter_trades(ticks, 34500, 57600).ticks for ticks in raw], Grid(34500, 57600))
    assert_allclose(
        [*matrix.diagonal(), matrix[0, 1], matrix[2, 3]], [161.7, 143.9, 62.2, 54.2, 101.9, 33.8], rtol=0.01
    )
