"""Estimating how DCC's correlations move, from standardised residuals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from covmodels.arrays import Array, smallest_correlation_eigenvalue
from covmodels.models.dcc_likelihood import Scores, composite_likelihood, composite_scores, full_scores, likelihood_of
from covmodels.optimiser import Objective, Optimum, Region, best_of, maximise
from covmodels.volatility.errors import DEGREES_OF_FREEDOM
from covmodels.volatility.process import MAX_PERSISTENCE

_MOST_ASSETS_FOR_FULL = 25
_REGION = Region.of([(0, 1), (0, 1)], ([1, 1], MAX_PERSISTENCE))
_LOG_REGION = Region.of([(-9, -0.1), (-9, 0)])
_STARTS = np.array([[0.01, 0.97], [0.03, 0.7], [0.002, 0.995], [0.01, 0.1]])


class Dynamics(NamedTuple):
    parameters: dict[str, float]
    """a and b, and g and nu if the form has them."""
    likelihood: str
    fallbacks: list[str]


@dataclass(frozen=True)
class Problem:
    standardised: Array
    target: Array
    falls_target: Array | None = None
    has_tails: bool = False

    def estimate(self, likelihood: str) -> Dynamics:
        n_assets, fallbacks = len(self.target), []
        is_full = likelihood == "full" or (likelihood == "auto" and n_assets <= _MOST_ASSETS_FOR_FULL)
        if is_full and smallest_correlation_eigenvalue(self.standardised) < 1e-6:
            is_full = False
            fallbacks.append("the assets are linearly dependent, so the composite likelihood was used")
        name, constant = "full" if is_full else "composite", {"a": 0.0, "b": 0.0}
        if n_assets == 1:
            return Dynamics(constant, name, fallbacks)
        best = self._climb(name) if self.falls_target is None and not self.has_tails else self._climb_in_full_form(name)
        if not best.certified:
            return Dynamics(
                constant, name, [*fallbacks, "the correlation dynamics did not converge, so they are constant"]
            )
        names = ["a", "b", *["g"] * (self.falls_target is not None)]
        found = dict(zip(names, best.point.tolist(), strict=False))
        if max(found["a"], found.get("g", 0)) <= 1e-9:
            found = dict.fromkeys(found, 0.0)
        return Dynamics(found | ({"nu": 1 / float(best.point[-1])} if self.has_tails else {}), name, fallbacks)

    def standard_errors(self, dynamics: Dynamics) -> dict[str, float]:
        """Robust ones, which take the margins and the target as known. None if the correlations are constant."""
        if not any(dynamics.parameters[name] for name in dynamics.parameters.keys() - {"nu"}):
            return {}
        scores, point = self._scores(dynamics.likelihood), np.array(list(dynamics.parameters.values()))
        point[-1] = 1 / point[-1] if self.has_tails else point[-1]
        by_period = scores(point)[1]
        hessian = np.array(
            [(scores(point - shift)[1] - by_period).sum(axis=1) / 1e-7 for shift in 1e-7 * np.eye(len(point))]
        )
        errors = np.linalg.norm(np.linalg.pinv((hessian + hessian.T) / 2) @ by_period, axis=1)
        errors[-1] /= point[-1] ** 2 if self.has_tails else 1
        return dict(zip(dynamics.parameters, errors.tolist(), strict=True))

    def _scores(self, likelihood: str) -> Scores:
        of = full_scores if likelihood == "full" else composite_scores
        return of(self.standardised, self.target, self.falls_target, self.has_tails)

    def _climb(self, likelihood: str) -> Optimum:
        is_full = likelihood == "full"
        objective = (
            likelihood_of(self._scores(likelihood)) if is_full else composite_likelihood(self.standardised, self.target)
        )
        best = (_climb_in_logs(objective) if is_full else None) or best_of(objective, _STARTS, _REGION)
        # At a = 0 the likelihood is flat in b, so a first climb can stop there and miss a peak.
        return best if best.point[0] >= 1e-6 else best_of(objective, _STARTS, _REGION, at_least=len(_STARTS))

    def _climb_in_full_form(self, likelihood: str) -> Optimum:
        region, starts = _REGION, _STARTS
        if self.falls_target is not None:
            # Within this constraint the recursion's intercept stays positive definite.
            reach = eigh(self.falls_target, self.target + 1e-8 * np.eye(len(self.target)), eigvals_only=True)[-1]
            region = Region.of([(0, 1)] * 3, ([1, 1, reach], MAX_PERSISTENCE))
            starts = np.column_stack([starts[:, 0] / 2, starts[:, 1], starts[:, 0] / (2 * max(reach, 0.5))])
        if self.has_tails:
            region = region.extended([(1 / DEGREES_OF_FREEDOM[1], 1 / DEGREES_OF_FREEDOM[0])])
            starts = np.column_stack([starts, np.full(len(starts), 1 / 8)])
        return best_of(likelihood_of(self._scores(likelihood)), starts, region, at_least=2)


def _climb_in_logs(objective: Objective) -> Optimum | None:
    """The likelihood's ridge is straighter in log a and log(1 - b / (1 - a)), which saves many costly evaluations.

    A bound lies at infinity there, so None leaves an optimum near one to the ordinary search.
    """

    def natural(point: Array) -> Array:
        a, room = np.exp(point)
        return np.array([a, (1 - a) * (1 - room)])

    def in_logs(point: Array) -> tuple[float, Array, Array]:
        (a, room), (value, gradient, information) = np.exp(point), objective(natural(point))
        jacobian = np.array([[a, 0], [-a * (1 - room), -(1 - a) * room]])
        return value, gradient @ jacobian, jacobian.T @ information @ jacobian

    best = maximise(in_logs, np.log([0.008, 0.04]), _LOG_REGION, scoring_gain=10)
    is_inside = np.all((best.point > _LOG_REGION.lower + 1) & (best.point < _LOG_REGION.upper - 1e-3))
    return best._replace(point=natural(best.point)) if best.certified and is_inside else None
