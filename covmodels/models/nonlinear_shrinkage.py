"""Nonlinear shrinkage of a covariance matrix's eigenvalues: Ledoit and Wolf's (2022) quadratic-inverse formula."""

import numpy as np

from covmodels.arrays import Array


def shrunk_nonlinearly(sample: Array, n_periods: int) -> Array:
    """`sample` comes from `n_periods` demeaned rows. The trace is kept."""
    eigenvalues, vectors = np.linalg.eigh(sample)
    is_kept = eigenvalues > 1e-10 * eigenvalues[-1]
    inverses, degrees = 1 / eigenvalues[is_kept], n_periods - 1
    # With enough rows, a zero eigenvalue is a redundant asset, not sampling error, and stays zero.
    dimension = len(sample) if len(sample) > degrees else len(inverses)
    ratio = dimension / degrees
    bandwidth = (min(ratio, 1 / ratio) ** 2 / dimension) ** 0.35
    gaps = inverses[:, None] - inverses
    smoothed = np.mean(inverses[:, None] / (gaps - 1j * bandwidth * inverses[:, None]), axis=0)
    shrunk = np.zeros(len(sample))
    if ratio <= 1:
        shrunk[is_kept] = 1 / (inverses * np.abs(1 - ratio + ratio * smoothed) ** 2)
    else:
        shrunk[is_kept] = 1 / (inverses * np.abs(smoothed) ** 2)
        shrunk[~is_kept] = 1 / ((ratio - 1) * inverses.mean())
    return (vectors * (shrunk * sample.trace() / shrunk.sum())) @ vectors.T
