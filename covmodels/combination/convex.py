"""The weights of `combined`: the convex mix that has lately come closest to what was realised."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from covmodels.arrays import Array, Mask
from covmodels.combination.evidence import Record
from covmodels.simplex import minimise_on_simplex

_RIDGE, _PRIOR_PERIODS = 0.04, 2.5
_ASSETS_FOR_HALF = 5
_RESERVE = 0.1
_FAR = np.log(2)
_CEILING = 1.15


class Standing(NamedTuple):
    """What is known of a member before any evidence."""

    label: str
    prior: float = 0.0
    """Positive for a steady member: one that is sound at any size, and that takes no jump for a new level."""
    may_know_more: bool = False
    """It may see more than the returns, and so a reason for a high variance that the steady members cannot see."""


def convex_weights(members: Sequence[Standing], variances: Array, record: Record, recent: Array | None = None) -> Array:
    """From the M x N variances of tonight's forecasts."""
    weights, is_used = np.zeros(len(members)), ~outliers(variances, recent)
    members, variances = [own for own, used in zip(members, is_used, strict=True) if used], variances[is_used]
    prior, ridge = _prior(members, variances.shape[1]), _PRIOR_PERIODS + _RIDGE * record.periods
    gram = (record.gram[np.ix_(is_used, is_used)] + ridge * np.eye(len(prior))) / (record.periods + ridge)
    fitted = minimise_on_simplex(gram, (record.target[is_used] + ridge * prior) / (record.periods + ridge))
    # Fitted weights drop the members that help only in a crisis, so every plausible member keeps a little.
    reserve = prior * (np.abs(_levels(variances) - _levels(variances) @ fitted) < _FAR)
    if reserve.any():
        fitted = (1 - _RESERVE) * fitted + _RESERVE * reserve / reserve.sum()
    weights[is_used] = _under_the_ceiling(members, variances, fitted, gram)
    return weights


def recent_variances(returns: Array, horizon: int) -> Array:
    """What the last ten periods alone would forecast."""
    return horizon * np.mean(returns[-10:] ** 2, axis=0)


def outliers(variances: Array, recent: Array | None = None) -> Mask:
    """Among four or more, a member whose variances are over twice, or under half, those of every other.

    When volatility shifts, the quickest member is alone and right. So the `recent` variances count as one more.
    """
    levels = _levels(variances)
    if len(levels) < 4:
        return np.zeros(len(levels), dtype=bool)
    ordered = np.sort(levels if recent is None else np.append(levels, np.log(np.maximum(recent, 1e-300)).mean()))
    return (levels > ordered[-2] + _FAR) | (levels < ordered[1] - _FAR)


def _levels(variances: Array) -> Array:
    return np.log(variances).mean(axis=1)


def _prior(members: Sequence[Standing], n_assets: int) -> Array:
    """The more assets, the more the other members suffer from noise, and the less they start with."""
    steady, even = np.array([own.prior for own in members]), np.full(len(members), 1 / len(members))
    share = n_assets / (n_assets + _ASSETS_FOR_HALF)
    return share * steady / steady.sum() + (1 - share) * even if steady.any() else even


def _under_the_ceiling(members: Sequence[Standing], variances: Array, weights: Array, gram: Array) -> Array:
    """The nearest weights that give no asset much more variance than any steady member does.

    The record cannot know that one asset has just jumped, which most members take for its new level.
    """
    if not any(own.prior for own in members):
        return weights
    highest = variances[[bool(own.prior) or own.may_know_more for own in members]].max(axis=0)
    shares = (variances / (_CEILING * highest)).T
    if (shares @ weights).max() <= 1:
        return weights
    return minimise_on_simplex(gram, gram @ weights, at_most_one=shares[shares.max(axis=1) > 1])
