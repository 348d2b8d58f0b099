"""Weighing and combining the members' forecasts of one date."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from covmodels.combination import inverse_mse
from covmodels.combination.convex import convex_weights, recent_variances
from covmodels.combination.evidence import Record, record_for
from covmodels.engine.fitting import Fitted, Outcome
from covmodels.engine.members import Member
from covmodels.engine.periods import STRIDE
from covmodels.engine.state import SquaredErrors, State, evidence_on
from covmodels.engine.windows import Origin
from covmodels.factors.matrix import Covariance, mixed
from covmodels.gate import checked_factors, positive_definite

LARGE_UNIVERSE = 100
"""Above this many assets, a matrix for each member and date is too much to keep."""


@dataclass(frozen=True)
class Mix:
    forecasts: dict[str, Covariance]
    """The members' and the combinations'."""
    weights: dict[str, float]
    repairs: dict[str, str]


@dataclass(frozen=True)
class Issue:
    """One date's forecasts."""

    fitted: Fitted
    mixes: dict[int, Mix]
    """By horizon, the shortest first."""

    @property
    def origin(self) -> Origin:
        return self.fitted.origin

    @property
    def labels(self) -> list[str]:
        return [member.label for member in self.fitted.forecasts]

    @property
    def is_large(self) -> bool:
        return self.origin.window.n_assets > LARGE_UNIVERSE or self.origin.window.wants_factors

    @property
    def outcomes(self) -> list[Outcome]:
        """The members', and those of the combinations that needed a repair."""
        repairs = {name: text for mix in reversed(self.mixes.values()) for name, text in mix.repairs.items()}
        return self.fitted.outcomes + [Outcome(Member(name, name), "fallback", text) for name, text in repairs.items()]

    def scores_members(self, horizon: int, last_scored: int | None) -> bool:
        """In a large universe, beyond a week's horizon, only on every fifth date: the others overlap it.

        `last_scored` is the latest earlier period whose members were kept to be scored.
        """
        is_soon_after = last_scored is not None and self.origin.period - last_scored < STRIDE
        return not (self.is_large and horizon > STRIDE and is_soon_after)


def combine(fitted: Fitted, states: Mapping[int, State]) -> Issue:
    """`states` are by horizon. At least one member must have a forecast."""
    mixes, labels, origin = {}, [member.label for member in fitted.forecasts], fitted.origin
    records = [(own, Record.of(labels, *evidence_on(states[own], origin.period), own)) for own in fitted.horizons]
    for layer, horizon in enumerate(fitted.horizons):
        members = {member: forecasts[layer] for member, forecasts in fitted.forecasts.items()}
        mixes[horizon] = _mix(origin, horizon, members, record_for(horizon, records), states[horizon].errors)
    return Issue(fitted, mixes)


def _mix(origin: Origin, horizon: int, members: dict[Member, Any], record: Record, errors: SquaredErrors) -> Mix:
    forecasts, variances = (
        {own.name: members[own] for own in members},
        np.array([own.diagonal() for own in members.values()]),
    )
    recent = recent_variances(origin.window.returns, horizon)
    weights = convex_weights([member.standing for member in members], variances, record, recent)
    mix = Mix(forecasts, dict(zip(forecasts, weights.tolist(), strict=True)), {})
    if origin.window.wants_factors:
        for name, own in (("equal", np.full(len(weights), 1 / len(weights))), ("combined", weights)):
            forecasts[name] = checked_factors(mixed(list(members.values()), own))[0]
        return mix
    stack = np.array(list(members.values()))
    combinations = {"equal": stack.mean(axis=0), "combined": np.tensordot(weights, stack, 1)}
    if origin.window.n_assets <= LARGE_UNIVERSE and forecasts.keys() >= set(inverse_mse.MEMBERS):
        own = np.array([forecasts[name] for name in inverse_mse.MEMBERS])
        combinations["inverse_mse"], is_by_element = inverse_mse.inverse_mse(own, errors.of(origin.window.assets))
        if not is_by_element:
            mix.repairs["inverse_mse"] = f"nearly singular at horizon {horizon}, so mean weights were used"
    for name, matrix in combinations.items():
        forecasts[name], size = positive_definite(matrix)
        if size:
            mix.repairs[name] = f"made positive definite at horizon {horizon}, moving a correlation by {size:.1e}"
    return mix
