"""The mean and covariance of the h-period return under a VARMA(p, q) mean (Hlouskova, Schmidheiny and Wagner, 2002)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from covmodels.arrays import Array, checked_horizon


def cumulative_mean(
    ar: Sequence[Array], ma: Sequence[Array], returns: Any, innovations: Any, horizon: int, constant: Any = 0.0
) -> Array:
    """The expected sum of the next h returns, for the process of `cumulative_covariance` plus `constant` a period.

    `returns` and `innovations` hold the past r and e, one period a row and the newest last.
    """
    past, shocks = _newest(returns, len(ar), "returns"), _newest(innovations, len(ma), "innovations")
    total = np.zeros(np.shape(returns)[-1])
    for _ in range(checked_horizon(horizon)):
        expected = np.zeros(len(total)) + constant
        for coefficient, earlier in (*zip(ar, past, strict=False), *zip(ma, shocks, strict=False)):
            expected += coefficient @ earlier
        past, shocks = [expected, *past][: len(ar)], [np.zeros(len(total)), *shocks][: len(ma)]
        total += expected
    return total


def _newest(rows: Any, count: int, what: str) -> list[Array]:
    values = np.asarray(rows, dtype=float)
    if values.ndim != 2 or len(values) < count or not np.isfinite(values[::-1][:count]).all():
        raise ValueError(f"{what} must be a table with one period a row, whose last {count} rows are complete")
    return list(values[::-1][:count])


def cumulative_covariance(
    ar: Sequence[Array], ma: Sequence[Array], innovations: Callable[[int], Array], horizon: int
) -> Array:
    """The sum over i of C[h-i] S[i] C[h-i]', for r[t] = sum of ar[k] r[t-1-k] + e[t] + sum of ma[k] e[t-1-k].

    S[i] is the covariance of the innovation i periods ahead, and `innovations(k)` gives S[1] + ... + S[k].
    C[k] is the sum of the first k + 1 weights of the moving-average form.
    """
    horizon = checked_horizon(horizon)
    if not len(ar) and not len(ma):
        return innovations(horizon)
    sums = _summed_weights(ar, ma, horizon)
    # Once C has settled, all earlier periods share it.
    settled = horizon - len(sums) + 1
    previous = innovations(settled)
    total = sums[-1] @ previous @ sums[-1].T
    for period in range(settled + 1, horizon + 1):
        current, weight = innovations(period), sums[horizon - period]
        total += weight @ (current - previous) @ weight.T
        previous = current
    return total


def _summed_weights(ar: Sequence[Array], ma: Sequence[Array], horizon: int) -> list[Array]:
    identity = np.eye(len([*ar, *ma][0]))
    weights, sums = [identity], [identity]
    for lag in range(1, horizon):
        if lag > len(ma) and all(np.abs(weight).max() < 1e-15 for weight in weights[::-1][: len(ar)]):
            break
        weight = np.array(ma[lag - 1], dtype=float) if lag <= len(ma) else np.zeros_like(identity)
        for coefficient, earlier in zip(ar, reversed(weights), strict=False):
            weight += coefficient @ earlier
        weights.append(weight)
        sums.append(sums[-1] + weight)
    return sums
