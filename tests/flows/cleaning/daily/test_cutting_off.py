import numpy as np
import polars as pl
import pytest

from flows.job.parts import daily_data
from flows.job.turn import open_job
from tests.flows.desk import QUICK, simulated_prices


@pytest.mark.parametrize(
    ("feed", "frequency"), [("daily", "daily"), ("daily", "weekly"), ("returns", "daily"), ("returns", "weekly")]
)
def test_the_shortcut_equals_cleaning_each_shorter_series_afresh(desk, feed, frequency):
    prices, random = simulated_prices(300, "ABCDEFGH"), np.random.default_rng(3)
    values = prices.drop("date").to_numpy().copy()
    for column in values.T:
        for row in random.integers(0, 290, 4):
            column[row : row + random.choice([1, 2, 3, 4, 300])] *= random.choice([0.01, 0.1, 1.5, 1.2, 20])
        for row in random.integers(0, 290, 2):
            column[row : row + random.choice([4, 7, 15])] = column[row]
    values = np.vstack([values[:1] * np.nan, values[1:] / values[:-1] - 1]) if feed == "returns" else values
    values[random.random(values.shape) < 0.04] = np.nan
    desk.configure(f'{QUICK}[universe]\nfrequency = "{frequency}"\n[feeds.returns]\nunit = "decimal"\n')
    desk.put(prices.select("date").hstack(pl.DataFrame(values, list("ABCDEFGH"))), feed=feed).ingest()

    with open_job(desk.root, "test") as job:
        tracks, days = job.part(daily_data).history.tracks.values(), job.part(daily_data).history.origins
    assert sum(len(track.moves(days[-1]).findings) for track in tracks) > 20
    for track in tracks:
        for day in days:
            quick, plain = track.moves(day), track.moves_of_first(int(np.sum(track.dates <= np.datetime64(day))))
            for ours, theirs in zip(quick[:3], plain[:3], strict=True):
                np.testing.assert_array_equal(ours, theirs)
            assert quick[3:] == plain[3:]
