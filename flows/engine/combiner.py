"""Reweighting and combining the members' forecasts of one date and horizon."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.combination import inverse_mse
from covmodels.combination.convex import convex_weights, recent_variances
from covmodels.gate import positive_definite
from flows.engine.evidence import EvidenceBook
from flows.engine.members import Member
from flows.engine.setup import setup_of
from flows.engine.squared_errors import SquaredErrors
from flows.engine.working import MOST_ASSETS_IN_STORE
from flows.job import Job


@dataclass(frozen=True)
class Mix:
    forecasts: dict[str, Array]
    """The members' and the combinations'."""
    weights: dict[str, float]
    repairs: dict[str, str]


class Combiner:
    def __init__(self, job: Job, first_origin: date) -> None:
        self.setup = setup_of(job)
        self.evidence, self.squared_errors = EvidenceBook(job, self.setup, first_origin), SquaredErrors(job.db)

    def combine(
        self, as_of: date, horizon: int, asset_ids: Indices, members: dict[Member, Array], returns: Array
    ) -> Mix:
        forecasts, stack = {member.name: matrix for member, matrix in members.items()}, np.array(list(members.values()))
        recent, (evidence, ages) = recent_variances(returns, horizon), self.evidence.known_on(as_of, horizon)
        weights = convex_weights([member.label for member in members], stack, evidence, ages, recent)
        mix = Mix(forecasts, dict(zip(forecasts, weights.tolist(), strict=True)), {})
        combinations = {"equal": stack.mean(axis=0), "combined": np.tensordot(weights, stack, 1)}
        if len(asset_ids) <= MOST_ASSETS_IN_STORE and forecasts.keys() >= set(inverse_mse.MEMBERS):
            errors = self.squared_errors.known_on(as_of, self.setup, horizon, asset_ids)
            own = np.array([forecasts[name] for name in inverse_mse.MEMBERS])
            combinations["inverse_mse"], is_by_element = inverse_mse.inverse_mse(own, errors)
            if not is_by_element:
                mix.repairs["inverse_mse"] = f"nearly singular at horizon {horizon}, so mean weights were used"
        for name, matrix in combinations.items():
            forecasts[name], size = positive_definite(matrix)
            if size:
                mix.repairs[name] = f"made positive definite at horizon {horizon}, moving a correlation by {size:.1e}"
        return mix

    def forget(self, as_of: date) -> None:
        self.evidence.forget(as_of)
        self.squared_errors.forget()
