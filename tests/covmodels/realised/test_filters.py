import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from covmodels.realised.filters import Ticks, filter_quotes, filter_trades

N = 2000
TIMES = np.arange(N, dtype=float)


def walk(level=50.0):
    """Steps of a basis point, so that no honest tick is suspect."""
    return level * np.exp(np.cumsum(np.random.default_rng(0).choice([-1e-4, 0, 1e-4], N)))


def lost(prices, times=TIMES):
    kept = filter_trades(Ticks(times, prices), 0, times[-1]).ticks
    return np.flatnonzero(~np.isin(times, kept.times)).tolist()


@pytest.mark.parametrize("level", [0.3, 50, 4000])
@pytest.mark.parametrize("factor", [1.05, 0.95, 1e9])
@pytest.mark.parametrize(
    "bad",
    [[700], [0], [1], [N - 1], [N - 2], [700, 702, 720], [*range(700, 705)], [0, 1, 2, 3], [*range(N - 4, N)]],
    ids=str,
)
def test_bad_ticks_go_and_their_neighbours_stay(bad, factor, level):
    prices = walk(level)
    prices[bad] *= factor
    assert lost(prices) == bad


def test_a_gross_spike_does_not_hide_a_small_one():
    prices = walk()
    prices[[700, 710]] *= [100, 1.05]
    assert lost(prices) == [700, 710]


@pytest.mark.parametrize("at", [6, 700, N - 7])
@pytest.mark.parametrize("factor", [1.05, 0.5])
def test_a_jump_that_lasts_is_kept(at, factor):
    prices = walk()
    prices[at:] *= factor
    assert lost(prices) == []


@pytest.mark.parametrize("at", [2, 76])
def test_an_early_or_late_jump_in_bars_is_kept_once_a_second_bar_confirms_it(at):
    prices = walk()[:78]
    prices[at:] *= 1.05
    assert lost(prices, 300 * TIMES[:78]) == []


def test_each_tick_counts_under_the_first_rule_that_it_breaks():
    times = np.array([-1, 0, 1, 1, 1, 2, 3, 4, 10, 11, np.nan])
    prices = np.array([0, 10, 10, 11, 15, 0, np.nan, 99, 10, 10, 10])
    result = filter_trades(Ticks(times, prices), 0, 10, {"corrected": np.isin(times, [2, 4])})
    assert result.removed == {"outside_hours": 3, "zero_price": 2, "corrected": 1, "equal_timestamp": 2, "outlier": 0}
    assert_array_equal(result.ticks.times, [0, 1, 10])
    assert_allclose(result.ticks.prices, [10, 12, 10])


def test_shuffled_rows_give_the_very_same_ticks():
    times, prices, order = TIMES // 7, walk(), np.random.default_rng(1).permutation(N)
    prices[500] *= 1.2
    first, second = (filter_trades(Ticks(times[rows], prices[rows]), 0, N) for rows in (slice(None), order))
    assert first.removed == second.removed
    assert_array_equal(first.ticks.prices, second.ticks.prices)


def test_a_day_with_nothing_left_is_empty():
    assert len(filter_trades(Ticks(TIMES, walk()), -9, -1).ticks.times) == 0
    assert len(filter_quotes(TIMES, walk(), walk(), 0, N, TIMES >= 0).ticks.times) == 0


def test_quotes_become_mid_prices_without_the_crossed_wide_empty_and_foreign():
    middle = walk()
    bids, asks = middle - 0.01, middle + 0.01
    bids[10], asks[20], bids[30] = asks[10] + 0.01, asks[20] + 1.0, 0
    bids[40], asks[40] = middle[40] - 0.49, middle[40] + 0.49
    bids[41] = asks[41] = middle[41]
    result = filter_quotes(TIMES, bids, asks, 0, N, np.isin(TIMES, [50, 51]))
    removed = {rule: count for rule, count in result.removed.items() if count}
    assert removed == {"zero_price": 1, "other_exchange": 2, "crossed": 1, "wide_spread": 1}
    assert_allclose(result.ticks.prices, np.delete(middle, [10, 20, 30, 50, 51]))
