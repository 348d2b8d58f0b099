"""What one stock's jump does to its forecast, and how far a day moves a portfolio: python -m tests.benchmarks.jumps"""

import warnings

import numpy as np

import covmodels
from covmodels.evaluation import long_only_weights, min_variance_weights
from tests.benchmarks.measuring import show
from tests.benchmarks.panels import WINDOW, bars, log_returns
from tests.benchmarks.scorer import turnover

HORIZONS = (1, 21)


def forecasts(returns, prices, last, assets):
    """As on a first run without a warm-up."""
    window = returns.iloc[max(last + 1 - WINDOW, 0) : last + 1][assets]
    result = covmodels.forecast(window, HORIZONS, warm_up=0, bars=prices, synchronise=False)
    return [result.covariance(horizon).to_numpy() for horizon in HORIZONS]


def after_jumps(returns, prices, n_assets, every):
    """Of over seven deviations of the last year, on a day when the market moved less than one."""
    usual, market = returns.rolling(252).std().shift(), returns.mean(axis=1)
    is_quiet = market.abs() < market.rolling(252).std().shift()
    jumps = np.argwhere((returns.abs() > 7 * usual).to_numpy() & is_quiet.to_numpy()[:, None])
    jumps, ratios = jumps[(jumps[:, 0] > WINDOW) & (jumps[:, 0] < len(returns) - 21)][::every], []
    for day, column in jumps:
        assets = np.roll(returns.columns, -column)[:: returns.shape[1] // n_assets]
        expected = [own[0, 0] for own in forecasts(returns, prices, day, assets)]
        seen = [np.sum(returns.iloc[day + 1 : day + 1 + horizon, column] ** 2) for horizon in HORIZONS]
        ratios.append(np.array([expected, seen]) / HORIZONS / usual.iloc[day, column] ** 2)
    for horizon, (expected, seen) in zip(HORIZONS, np.transpose(ratios), strict=True):
        medians, roots = np.sqrt(np.median([expected, seen], axis=1)), np.sqrt(np.mean([expected, seen], axis=1))
        figure = f"median {medians[0]:.2f}, {medians[1]:.2f}; root mean square {roots[0]:.2f}, {roots[1]:.2f}"
        show(f"{n_assets} stocks, {len(jumps)} jumps, {horizon} days: forecast, realised", figure)


def from_day_to_day(returns, prices):
    days = range(WINDOW + 340, len(returns) - 1, 240)
    pairs = [[forecasts(returns, prices, day + step, returns.columns) for step in (0, 1)] for day in days]
    for layer, horizon in enumerate(HORIZONS):
        free, long_only = (
            np.mean([turnover([weights(own[layer]) for own in pair]) for pair in pairs])
            for weights in (min_variance_weights, long_only_weights)
        )
        show(f"a day's minimum-variance turnover, horizon {horizon}", f"{free:.3f}; long-only {long_only:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    closes, whole = log_returns("bars"), bars()
    after_jumps(closes, None, 20, 4)
    after_jumps(closes, whole, 300, 12)
    from_day_to_day(closes, whole)
