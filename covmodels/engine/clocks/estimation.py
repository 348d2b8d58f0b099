"""Finding lead and lag in a window of returns, without closing times. Only what stands clear of noise is kept."""

from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtri

from covmodels.arrays import Array, Indices
from covmodels.engine.clocks.lead_lag import LeadLag, unwound
from covmodels.recursions import smoothed

_FEWEST_PERIODS = 50
_FALSE_ALARMS = 1e-4
"""The chance that one of the tests finds something in a window that has nothing."""
_FALSE_DISCOVERIES = 0.01
_DECAY = 0.9
_CLIP = 4.0
_SMALLEST_OWN, _LARGEST_ROOT = 0.1, 0.9
_FULL_TRUST = 1.25
_MOST_FACTORS, _PERIODS_A_FACTOR = 10, 30
_MOST_SINGLED_OUT, _MOST_PAIRED = 20, 500
_SMALLEST_RESPONSE = 0.15
_MARGIN, _GATE = 1.1, 1.25
_SHARE_CUT = 0.5
_ROUNDS = 4
_RIDGE = 0.02


def estimate_lead_lag(returns: Array, *, eager: bool = False) -> LeadLag | None:
    """None if the T x N returns show none. `eager` keeps what is merely above noise, and not well above it."""
    n_periods, n_series = returns.shape
    scales = returns.std(axis=0)
    if n_periods < _FEWEST_PERIODS or not scales.all():
        return None
    standard = (returns - returns.mean(axis=0)) / scales
    own = _own_lags(standard, eager=eager)
    standard[1:] -= own * standard[:-1]
    left, right = _responses(standard, eager=eager) if n_series > 1 else (np.empty((1, 0)), np.empty((0, 1)))
    return LeadLag(own, left * scales[:, None], right / scales) if own.any() or len(right) else None


def _recent_deviations(squares: Array) -> Array:
    """Known the period before. A share of the usual level keeps a still spell from taking all the weight."""
    usual = squares.mean(axis=0)
    averages = smoothed(squares, _DECAY, usual)
    return np.sqrt(0.9 * np.concatenate([usual[None], averages[:-1]]) + 0.1 * usual)


def _own_lags(standard: Array, *, eager: bool) -> Array:
    """Each series' autoregression. Periods count by the inverse of their variance, so that no crash decides."""
    deviations = _recent_deviations(standard**2)[1:]
    now, before = (np.clip(rows / deviations, -_CLIP, _CLIP) for rows in (standard[1:], standard[:-1]))
    squares = np.sum(before**2, axis=0)
    slopes = np.sum(now * before, axis=0) / squares
    errors = np.sqrt(np.sum((before * (now - slopes * before)) ** 2, axis=0)) / squares
    statistics = np.abs(slopes) / np.maximum(errors, 1e-12) * (np.abs(slopes) > _SMALLEST_OWN)
    # Each is held to Benjamini and Hochberg's bar, so that many smoothed series vouch for each other.
    ordered, counts = np.sort(statistics)[::-1], len(slopes) / np.arange(1, len(slopes) + 1)
    overall = 1 if eager else _trust(np.max(ordered / _threshold(counts, _FALSE_ALARMS)))
    bars = _threshold(counts, _FALSE_DISCOVERIES)
    bar = bars[ordered > bars].min(initial=np.inf)
    trust = overall * _trust(np.minimum(statistics / bar, np.abs(slopes) / _SMALLEST_OWN))
    own = trust * np.clip(slopes, -_LARGEST_ROOT, _LARGEST_ROOT)
    return own * (np.abs(own).max() > _SMALLEST_OWN)


def _trust(over_the_bar: Any) -> Any:
    """It grows smoothly, so that a forecast does not jump as the evidence crosses a line."""
    return np.clip((over_the_bar - 1) / (_FULL_TRUST - 1), 0, 1)


def _threshold(n_tests: Any, chance: float = _FALSE_ALARMS) -> Any:
    return -ndtri(chance / (2 * n_tests))


def _responses(standard: Array, *, eager: bool) -> tuple[Array, Array]:
    """M's two factors. It is fitted among a few directions, and each series takes part as it moves with them."""
    deviations = _recent_deviations(np.mean(np.minimum(standard**2, 25), axis=1, keepdims=True))
    even = standard / deviations
    sizes = np.sqrt(np.mean(even**2, axis=0))
    even = np.clip(even, -_CLIP * sizes, _CLIP * sizes)
    basis = _directions(even)
    factors = even @ basis
    inner_left, inner_right = _moving_average(factors * deviations, deviations[1:], eager=eager)
    loadings = np.linalg.lstsq(factors, even, rcond=None)[0].T
    return loadings @ inner_left, inner_right @ basis.T


def _directions(even: Array) -> Array:
    """N x D: the main principal components, and the single series that lead or lag beyond those."""
    n_periods, n_series = even.shape
    unit = 1 / np.sqrt(np.mean(even**2, axis=0))
    rows, count = even * unit, min(_MOST_FACTORS, max(n_periods // _PERIODS_A_FACTOR, 2))
    if n_series <= count:
        return np.diag(unit)
    variances, vectors = _principal(rows, count)
    # Components that noise alone would give only raise the bar for the others.
    is_real = variances > (1 + np.sqrt(n_series / n_periods)) ** 2 * (n_series - variances.sum()) / (n_series - count)
    is_real[-2:] = True
    components = vectors[:, is_real] / np.sqrt(np.maximum(variances[is_real], 1e-12))
    factors = rows @ components
    single = _singled_out(factors, rows - factors @ (factors.T @ rows / n_periods))
    return np.column_stack([components, np.arange(n_series)[:, None] == single]) * unit[:, None]


def _principal(rows: Array, count: int) -> tuple[Array, Array]:
    """With many series, from the periods' products with each other, which have the same eigenvalues."""
    n_periods, n_series = rows.shape
    if n_series <= _MOST_PAIRED:
        return eigh(rows.T @ rows / n_periods, subset_by_index=(n_series - count, n_series - 1))
    variances, mixes = eigh(rows @ rows.T / n_periods, subset_by_index=(n_periods - count, n_periods - 1))
    return variances, rows.T @ mixes / np.sqrt(n_periods * np.maximum(variances, 1e-12))


def _singled_out(factors: Array, residuals: Array) -> Indices:
    """The series whose residual leads or lags a factor, or among few enough series another's residual."""
    rows = np.column_stack([factors, residuals]).astype(np.float32)
    squares, n_factors = rows**2, factors.shape[1]
    others = slice(None if residuals.shape[1] <= _MOST_PAIRED else n_factors)

    def follows(now: slice, before: slice) -> Array:
        return np.abs(rows[now].T @ rows[before, others]) / np.sqrt(squares[now].T @ squares[before, others] + 1e-6)

    statistics = np.maximum(follows(slice(1, None), slice(-1)), follows(slice(-1), slice(1, None)))
    np.fill_diagonal(statistics, 0)
    statistics = statistics[n_factors:]
    n_series = len(statistics)
    strength = np.maximum(
        statistics[:, :n_factors].max(axis=1) / _threshold(2 * n_factors * n_series),
        statistics[:, n_factors:].max(axis=1, initial=0) / _threshold(n_series**2),
    )
    strongest = np.argsort(-strength, kind="stable")[:_MOST_SINGLED_OUT]
    return np.sort(strongest[strength[strongest] > 1])


def _moving_average(rows: Array, deviations: Array, *, eager: bool) -> tuple[Array, Array]:
    """Rounds of weighted least squares of each period on the news of the one before, with the noise cut off."""
    n_periods, size = rows.shape
    news, target = rows, rows[1:] / deviations
    for _ in range(_ROUNDS):
        source = news[:-1] / deviations
        root, whitener = _roots(news[1:] / deviations)
        source_whitener = _roots(source)[1]
        white_source, white_news = source @ source_whitener, news[1:] / deviations @ whitener
        responses, strengths, sources = np.linalg.svd(whitener @ target.T @ white_source / (n_periods - 1))
        # Volatility that comes in spells makes chance correlations larger.
        before, after = np.sum(white_source**2, axis=1), np.sum(white_news**2, axis=1)
        noise = _MARGIN * 2 * np.sqrt(size / n_periods * np.mean(before * after) / (before.mean() * after.mean()))
        bar = noise if eager else max(_GATE * noise, noise + 2 / np.sqrt(n_periods), _SMALLEST_RESPONSE)
        if strengths[0] <= bar:
            return np.empty((size, 0)), np.empty((0, size))
        # Once a lag is certain, weaker ones beside it are likely real too, so less is cut off.
        noise *= _SHARE_CUT
        is_kept = strengths > noise
        trust = 1 if eager else _trust(strengths[0] / bar)
        kept = trust * np.sqrt(strengths[is_kept] ** 2 - noise**2)
        left, right = root @ responses[:, is_kept] * kept, sources[is_kept] @ source_whitener
        left /= max(np.abs(np.linalg.eigvals(right @ left)).max() / _LARGEST_ROOT, 1)
        news = unwound(rows, left @ right)
    return left, right


def _roots(rows: Array) -> tuple[Array, Array]:
    """The square root of the rows' covariance, with a ridge, and its inverse."""
    covariance = rows.T @ rows / len(rows)
    variances, vectors = np.linalg.eigh(covariance + _RIDGE * np.diag(covariance.diagonal()))
    return (vectors * np.sqrt(variances)) @ vectors.T, (vectors / np.sqrt(variances)) @ vectors.T
