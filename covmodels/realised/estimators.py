"""Realised covariance from filtered ticks (Gilder, section 2.1; Barndorff-Nielsen and others, 2011)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from covmodels.arrays import Array, to_correlation, to_covariance
from covmodels.realised.filters import Ticks
from covmodels.realised.sampling import refresh_times, regular_grid, sampled_log_prices

_PARZEN_CONSTANT = 3.5134
_FEWEST_REFRESH_TIMES = 20


@dataclass(frozen=True)
class Grid:
    start: float
    end: float
    interval: float = 300
    sampling: str = "previous"
    resolution: float = 0
    """The length of a bar, if the prices are bars. Nothing finer is sampled."""

    def returns(self, assets: Sequence[Ticks]) -> Array:
        times = regular_grid(self.start, self.end, max(self.interval, self.resolution))
        return np.diff(sampled_log_prices(assets, times, self.sampling), axis=0)


def standard(assets: Sequence[Ticks], grid: Grid) -> Array:
    returns = grid.returns(assets)
    return returns.T @ returns


def lead_lag(assets: Sequence[Ticks], grid: Grid) -> Array:
    """With one lead and one lag. The sum can be indefinite; then its negative eigenvalues are removed."""
    returns = grid.returns(assets)
    plain, lagged = returns.T @ returns, returns[1:].T @ returns[:-1]
    total = plain + lagged + lagged.T
    variances = np.where(total.diagonal() > 0, total.diagonal(), plain.diagonal())
    np.fill_diagonal(total, variances)
    eigenvalues, vectors = np.linalg.eigh(to_correlation(total))
    if eigenvalues[0] >= 0:
        return total
    return to_covariance(to_correlation((vectors * np.maximum(eigenvalues, 0)) @ vectors.T), variances)


def subsampled(assets: Sequence[Ticks], grid: Grid) -> Array:
    """The mean over shifted grids, each scaled up for the part of the day that it misses."""
    interval, span = max(grid.interval, grid.resolution), grid.end - grid.start
    step = max(_subsampling_step(interval), grid.resolution)
    estimates = [standard(assets, grid)]
    for shift in np.arange(step, interval - 1e-6, step):
        covered = (span - shift) // interval * interval
        if covered > 0:
            shifted = replace(grid, start=grid.start + shift, end=grid.start + shift + covered)
            estimates.append(standard(assets, shifted) * span / covered)
    return np.mean(estimates, axis=0)


def realised_kernel(assets: Sequence[Ticks], grid: Grid) -> Array:
    """Parzen-weighted autocovariances of refresh-time returns. With too few of those, the subsampled estimate."""
    times = refresh_times(assets)
    # Refresh times end when the first asset stops trading, and must not cost the others much of their day.
    if len(times) < _FEWEST_REFRESH_TIMES or times[-1] - times[0] < 0.8 * np.median([np.ptp(t.times) for t in assets]):
        return subsampled(assets, grid)
    # Each asset starts and ends on its own prices, so that none loses a part of its day. Averaging two trades at each
    # end damps their noise, which no lag can cancel.
    ends = 1 if grid.resolution else 2
    opens = [np.log(ticks.prices[:ends]).mean() for ticks in assets]
    closes = [np.log(ticks.prices[-ends:]).mean() for ticks in assets]
    returns = np.diff(np.vstack([opens, sampled_log_prices(assets, times[ends:-ends]), closes]), axis=0)
    bandwidth = _bandwidth(assets, grid, len(returns))
    lags = np.abs(np.arange(-bandwidth, bandwidth + 1)) / (bandwidth + 1)
    weights = np.where(lags <= 0.5, 1 - 6 * lags**2 + 6 * lags**3, 2 * (1 - lags) ** 3)
    from scipy.signal import fftconvolve  # It takes most of a second to import.

    total = returns.T @ fftconvolve(returns, weights[:, None], mode="same", axes=0)
    return (total + total.T) / 2


ESTIMATORS = {"standard": standard, "lead_lag": lead_lag, "subsampled": subsampled, "kernel": realised_kernel}


def _subsampling_step(interval: float) -> float:
    steps = (300, 60, 150) if interval >= 1800 else (60, 150)
    return next((step for step in steps if interval % step == 0 and interval > step), interval / 5)


def _bandwidth(assets: Sequence[Ticks], grid: Grid, n_returns: int) -> int:
    """The mean of the assets' own best bandwidths, which grow with the ratio of noise to variance."""
    variances = subsampled(assets, replace(grid, interval=1200, sampling="previous")).diagonal()
    noise = np.empty(len(assets))
    for i, ticks in enumerate(assets):
        # Prices some two minutes apart have independent noise.
        stride = max(1, int(len(ticks.times) * 120 / (grid.end - grid.start)))
        logs = np.log(ticks.prices)
        noise[i] = np.mean((logs[stride:] - logs[:-stride]) ** 2) / 2
    ratios = noise[variances > 0] / variances[variances > 0]
    best = _PARZEN_CONSTANT * np.mean(ratios**0.4) * n_returns**0.6 if len(ratios) else 1
    return min(math.ceil(best), n_returns - 1)
