"""The weights of `combined`: the convex mix that has lately come closest to what was realised."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, Mask
from covmodels.simplex import minimise_on_simplex

HALF_LIFE = 250
MEMORY = 6 * HALF_LIFE
_RIDGE = 0.03
_RESERVE = 0.1
_FEWEST_MATURED = 5
_FAR = np.log(2)


@dataclass(frozen=True)
class Evidence:
    """What one matured forecast says: inner products of the members with each other, and with the outcome."""

    members: tuple[str, ...]
    gram: Array
    target: Array

    @classmethod
    def of(cls, members: Sequence[str], forecasts: Array, realised: Array) -> "Evidence":
        """Whitening by the members' average makes every direction of risk count alike, in any units."""
        n_assets = len(realised)
        # A member that has gone wild must not set the yardstick for the rest.
        whitener = np.linalg.inv(np.linalg.cholesky(forecasts[~outliers(forecasts)].mean(axis=0)))
        white, outcome = (whitener @ forecasts @ whitener.T).reshape(len(members), -1), whitener @ realised @ whitener.T
        # One crash day must not rule.
        scale = n_assets * max(1.0, outcome.trace() / (2 * n_assets))
        return cls(tuple(members), white @ white.T / scale, white @ outcome.ravel() / scale)


def convex_weights(
    members: Sequence[str], forecasts: Array, evidence: Sequence[Evidence], ages: Array, recent: Array | None = None
) -> Array:
    """Weights for tonight's M x N x N `forecasts`. `ages` counts the periods since each piece of evidence matured."""
    is_used = ~outliers(forecasts, recent)
    weights = is_used / is_used.sum()
    if len(evidence) < _FEWEST_MATURED:
        return weights
    gram, target = _averaged([name for name, used in zip(members, is_used, strict=True) if used], evidence, ages)
    weights[is_used] = minimise_on_simplex(gram + _RIDGE * np.eye(len(gram)), target + _RIDGE / len(gram))
    # Fitted weights drop the members that help only in a crisis, so every plausible member keeps a little.
    distances = np.abs(_levels(forecasts) - _levels(forecasts) @ weights)
    is_plausible = is_used & (distances < _FAR)
    return (1 - _RESERVE) * weights + _RESERVE * is_plausible / is_plausible.sum() if is_plausible.any() else weights


def recent_variances(returns: Array, horizon: int) -> Array:
    """What the last ten periods alone would forecast."""
    return horizon * np.mean(returns[-10:] ** 2, axis=0)


def outliers(forecasts: Array, recent: Array | None = None) -> Mask:
    """Among four or more, a member whose variances are over twice, or under half, those of every other.

    When volatility shifts, the quickest member is alone and right. So the `recent` variances count as one more.
    """
    levels = _levels(forecasts)
    if len(levels) < 4:
        return np.zeros(len(levels), dtype=bool)
    ordered = np.sort(levels if recent is None else np.append(levels, np.log(np.maximum(recent, 1e-300)).mean()))
    return (levels > ordered[-2] + _FAR) | (levels < ordered[1] - _FAR)


def _levels(forecasts: Array) -> Array:
    return np.log(np.diagonal(forecasts, axis1=1, axis2=2)).mean(axis=1)


def _averaged(members: list[str], evidence: Sequence[Evidence], ages: Array) -> tuple[Array, Array]:
    """On a date that it missed, a member is taken to have forecast the average of the others."""
    shares = 0.5 ** ((ages - ages.min()) / HALF_LIFE)
    shares /= shares.sum()
    alike: dict[tuple[str, ...], list[int]] = {}
    for index, piece in enumerate(evidence):
        alike.setdefault(piece.members, []).append(index)
    gram, target = np.zeros((len(members), len(members))), np.zeros(len(members))
    for present, indices in alike.items():
        choice = np.array([[name == other for other in present] for name in members], dtype=float)
        still_here = choice.sum(axis=0) if choice.any() else np.ones(len(present))
        choice[~choice.any(axis=1)] = still_here / still_here.sum()
        gram += choice @ np.tensordot(shares[indices], np.array([evidence[i].gram for i in indices]), 1) @ choice.T
        target += choice @ (shares[indices] @ np.array([evidence[i].target for i in indices]))
    return (gram + gram.T) / 2, target
