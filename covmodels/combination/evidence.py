"""What matured forecasts say of any mix of the members: a quadratic that stands for its QLIKE near what was issued."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from covmodels.arrays import Array
from covmodels.factors.matrix import Factored
from covmodels.factors.precision import Precision

HALF_LIFE = 250
MEMORY = 6 * HALF_LIFE
_HELD = np.array([0.02, 0.03])
"""How much the equal-weighted and the minimum-variance portfolio count, where all the directions together count one."""
_LONGEST_USEFUL = 21
"""Periods. An outcome over more says no more of the members, since their errors last."""


@dataclass(frozen=True)
class Evidence:
    """Of one forecast: inner products of the members with each other, and with the outcome."""

    members: tuple[str, ...]
    gram: Array
    target: Array

    @classmethod
    def of(cls, members: Sequence[str], forecasts: Any, issued: Any, realised: Any, horizon: int) -> "Evidence":
        """Whitening by the issued forecast makes every direction of risk count alike. All are in one form."""
        n_assets, whitened = len(issued), _of_factors if isinstance(issued, Factored) else _of_matrices
        gram, target, outcome, least = whitened(forecasts, issued, realised)
        # One crash day must not rule.
        scale = n_assets * max(1.0, outcome / (2 * n_assets))
        held = np.column_stack([np.ones(n_assets), least])
        usual, seen, *others = (np.sum(held * (own @ held), axis=0) for own in (issued, realised, *forecasts))
        expected, seen = np.array(others) / usual, np.minimum(seen / usual, 4 + 6 / horizon)
        gram = gram / scale + (expected * _HELD) @ expected.T
        return cls(tuple(members), gram, target / scale + expected @ (_HELD * seen))


def _of_matrices(forecasts: Sequence[Array], issued: Array, realised: Array) -> tuple[Array, Array, float, Array]:
    """The inner products, the whitened outcome's trace, and the minimum-variance portfolio."""
    whitener = solve_triangular(np.linalg.cholesky(issued), np.eye(len(issued)), lower=True)
    white = (whitener @ np.asarray(forecasts) @ whitener.T).reshape(len(forecasts), -1)
    outcome = whitener @ realised @ whitener.T
    return white @ white.T, white @ outcome.ravel(), outcome.trace(), whitener.T @ whitener.sum(axis=1)


def _of_factors(
    forecasts: Sequence[Factored], issued: Factored, realised: Factored
) -> tuple[Array, Array, float, Array]:
    precision = Precision(issued)
    solved = precision @ realised.common
    target = np.array([np.vdot(solved, own @ solved) for own in forecasts])
    outcome = float(np.vdot(solved, realised.common))
    return precision.inner_products(forecasts), target, outcome, precision @ np.ones(len(issued))


class Record(NamedTuple):
    """Evidence summed over dates, for tonight's members. Each date counts by the periods of returns that it adds."""

    gram: Array
    target: Array
    periods: float

    @classmethod
    def of(cls, members: Sequence[str], evidence: Sequence[Evidence], ages: Array, horizon: int) -> "Record":
        """`ages` counts the periods since each piece matured, the oldest first.

        On a date that it missed, a member is taken to have forecast the average of the others.
        """
        gram, target = np.zeros((len(members), len(members))), np.zeros(len(members))
        added = np.clip(-np.diff(ages, prepend=np.inf), 1, horizon) * min(1, _LONGEST_USEFUL / horizon)
        shares = added * 0.5 ** (ages / HALF_LIFE)
        alike: dict[tuple[str, ...], list[int]] = {}
        for index, piece in enumerate(evidence):
            alike.setdefault(piece.members, []).append(index)
        for present, indices in alike.items():
            choice = np.array([[name == other for other in present] for name in members], dtype=float)
            still_here = choice.sum(axis=0) if choice.any() else np.ones(len(present))
            choice[~choice.any(axis=1)] = still_here / still_here.sum()
            gram += choice @ np.tensordot(shares[indices], np.array([evidence[i].gram for i in indices]), 1) @ choice.T
            target += choice @ (shares[indices] @ np.array([evidence[i].target for i in indices]))
        return cls((gram + gram.T) / 2, target, float(shares.sum()))


def record_for(horizon: int, records: Iterable[tuple[int, Record]]) -> Record:
    """From each horizon's own. Another horizon counts by the ratio of the shorter to the longer."""
    scaled = [(min(own / horizon, horizon / own), record) for own, record in records]
    return Record(
        np.sum([share * record.gram for share, record in scaled], axis=0),
        np.sum([share * record.target for share, record in scaled], axis=0),
        sum(share * record.periods for share, record in scaled),
    )
