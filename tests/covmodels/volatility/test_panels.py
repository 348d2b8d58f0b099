import numpy as np
import pandas as pd
import polars as pl
import pytest

from covmodels import fit_volatilities, fit_volatility
from covmodels.optimiser import best_of
from covmodels.volatility import side_by_side
from covmodels.volatility.estimation import PROCESSES
from covmodels.volatility.likelihood import Likelihood
from tests.covmodels.simulation import simulated_series

NOISE = np.random.default_rng(0).standard_normal(701)
HARD = [NOISE, NOISE * (np.arange(701) > 300), NOISE * (np.arange(701) < 600), NOISE + 80 * (np.arange(701) == 350)]
PANEL = np.column_stack([simulated_series("gjr", 701, seed) * 10.0 ** (seed - 4) for seed in range(7)] + HARD)


@pytest.mark.parametrize(
    ("process", "options"),
    [
        ("garch", {}),
        ("gjr", {}),
        ("garch", {"start": "sample"}),
        ("gjr", {"start": 2.0}),
        ("gjr", {"errors": "t", "mean": "constant"}),
        ("egarch", {}),
        ("lm_ewma", {}),
    ],
)
def test_a_fit_is_the_same_to_the_last_bit_whatever_its_neighbours(process, options):
    alone = [fit_volatility(process, series, **options) for series in PANEL.T]
    for columns in (range(11), np.random.default_rng(1).permutation(11)[:6], [10, 3, 3]):
        for column, margin in zip(columns, fit_volatilities(process, PANEL[:, list(columns)], **options), strict=True):
            assert (margin.parameters, margin.message) == (alone[column].parameters, alone[column].message)
            np.testing.assert_array_equal(margin.forecast(3), alone[column].forecast(3))


@pytest.mark.parametrize("process", side_by_side.PROCESSES)
def test_the_panels_kernel_equals_the_likelihood_of_one_series_and_finds_its_certified_peak(process):
    series = (PANEL / np.sqrt(np.mean(PANEL**2, axis=0))).T.astype(np.float32, order="C")
    singles = [Likelihood(PROCESSES[process], row.astype(float), False, False, 1.5) for row in series]
    points, chosen = PROCESSES[process].starts[np.arange(11) % 4], np.array([9, 0, 4, 7, 10, 2])
    found = np.zeros((11, 1 + points.shape[1] * (1 + points.shape[1])))
    side_by_side.likelihoods(series, np.full(11, 1.5))(chosen, points, found)
    for k, single in enumerate(singles):
        expected = np.concatenate([np.ravel(own) for own in single(points[k])])
        np.testing.assert_allclose(found[k], expected * (k in chosen), rtol=1e-9)
    for single, margin in zip(singles, fit_volatilities(process, series.T, start=1.5), strict=True):
        best = best_of(single, single.process.starts, single.region, 2)
        assert best.certified and margin.status == "ok" and margin.loglikelihood == pytest.approx(best.value, abs=1e-3)


def test_frames_are_taken_and_left_unchanged_and_a_constant_column_is_named():
    frame = pd.DataFrame(PANEL[:, :3].copy(), columns=list("ABC"))
    expected = [margin.parameters for margin in fit_volatilities("garch", PANEL[:, :3])]
    for given in (frame, pl.from_pandas(frame), np.asfortranarray(PANEL[:, :3])):
        assert [margin.parameters for margin in fit_volatilities("garch", given)] == expected
        np.testing.assert_array_equal(given, PANEL[:, :3])
    with pytest.raises(ValueError, match="column 1 are constant"):
        fit_volatilities("garch", frame.assign(B=0.0))
