import numpy as np
import pytest
from scipy.signal import lfilter

from covmodels.recursions import autoregressed, smoothed


@pytest.mark.parametrize("shape", [(1,), (2,), (50,), (50, 3), (50, 0)])
def test_the_recursions_equal_scipys_filter_and_leave_their_input(shape):
    shocks = np.random.default_rng(0).standard_normal(shape)
    kept, start = shocks.copy(), np.full(shape[1:], 2.0)
    np.testing.assert_allclose(
        autoregressed(shocks, [0.5, -0.3, 0.1]), lfilter([1], [1, -0.5, 0.3, -0.1], shocks, axis=0)
    )
    np.testing.assert_allclose(
        smoothed(shocks, 0.9, start), lfilter([0.1], [1, -0.9], shocks, axis=0, zi=0.9 * start[None])[0]
    )
    np.testing.assert_array_equal(shocks, kept)
