"""Log-periodogram estimators of the order d of fractional integration."""

import math
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array


class Memory(NamedTuple):
    d: Array
    standard_error: float


def geweke_porter_hudak(series: Array, bandwidth: int | None = None) -> Memory:
    """From the lowest frequencies: by default, the root of the number of observations."""
    return _log_periodogram_regression(series, bandwidth or math.isqrt(len(series)), 0)


def moulines_soulier(series: Array, terms: int | None = None) -> Memory:
    """From all frequencies, with cosine terms for short memory: by default, log10 of the number of observations."""
    terms = math.ceil(math.log10(len(series))) if terms is None else terms
    return _log_periodogram_regression(series, (len(series) - 1) // 2, terms)


def _log_periodogram_regression(series: Array, n_frequencies: int, n_cosines: int) -> Memory:
    frequencies = 2 * np.pi * np.arange(1, n_frequencies + 1) / len(series)
    log_periodogram = np.log(np.abs(np.fft.rfft(series, axis=0)[1 : n_frequencies + 1]) ** 2)
    cosines = np.cos(np.outer(frequencies, np.arange(n_cosines + 1)))
    weights = np.linalg.pinv(np.column_stack([-2 * np.log(2 * np.sin(frequencies / 2)), cosines]))[0]
    return Memory(weights @ log_periodogram, math.pi * math.sqrt(weights @ weights / 6))
