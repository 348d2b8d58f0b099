import numpy as np
import pytest

from covmodels.arrays import to_correlation
from covmodels.gate import InvalidForecast, positive_definite

SCALES = np.outer([1e-6, 1, 1e3], [1e-6, 1, 1e3])


def test_a_sound_matrix_passes_unchanged_whatever_its_scales():
    matrix = (0.5 + 0.5 * np.eye(3)) * SCALES
    passed, size = positive_definite(matrix)
    np.testing.assert_array_equal(passed, matrix)
    assert size == 0


@pytest.mark.parametrize(
    ("correlation", "expected"),
    [(np.ones((3, 3)), 0), (np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]), 0.4)],
)
def test_a_repair_keeps_the_variances_states_its_size_and_passes_the_gate(correlation, expected):
    repaired, size = positive_definite(correlation * SCALES)
    np.linalg.cholesky(repaired)
    np.testing.assert_array_equal(repaired, repaired.T)
    np.testing.assert_allclose(repaired.diagonal(), SCALES.diagonal(), rtol=1e-14)
    assert size > 0
    assert size == pytest.approx(expected, abs=1e-6)
    assert size == pytest.approx(np.abs(to_correlation(repaired) - correlation).max(), abs=1e-14)
    assert positive_definite(repaired)[1] == 0


@pytest.mark.parametrize("seed", range(10))
def test_a_repaired_matrix_needs_no_second_repair(seed):
    noise = np.random.default_rng(seed).uniform(-1, 1, (60, 60))
    matrix = np.triu(noise, 1) + np.triu(noise, 1).T + np.eye(60)
    assert positive_definite(positive_definite(matrix)[0])[1] == 0


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, np.nan], [np.nan, 1]], "NaN"),
        ([[np.inf, 0], [0, 1]], "infinity"),
        ([[-1, 0], [0, 1]], "negative variance"),
        ([[1, 0], [0, 0]], "column 1 is zero"),
        ([[1, 0.5], [0.4, 1]], "not symmetric"),
        ([[1, 0, 0], [0, 1, 0]], "shape"),
    ],
)
def test_what_no_repair_can_mend_is_refused(matrix, message):
    with pytest.raises(InvalidForecast, match=message):
        positive_definite(np.array(matrix, dtype=float))
