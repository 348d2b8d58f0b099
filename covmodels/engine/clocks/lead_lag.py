"""Returns that answer earlier news (Burns, Engle and Mezrich, 1998), summed over a horizon as in Hlouskova.

    r[t] = own * r[t-1] + e[t] + M e[t-1]

`own` stands for smoothed prices, and M, of low rank, for markets that close at different hours.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from covmodels.arrays import Array, Indices
from covmodels.factors.matrix import Factored, with_added

_NEGLIGIBLE = 1e-9
_DOUBLINGS = 8
_SMOOTHED_FACTORS = 3


@dataclass(frozen=True)
class LeadLag:
    own: Array
    left: Array
    right: Array
    """M is left @ right: N x K responses to K x N sources of news."""
    _weights: dict[int, tuple[Array, Array, Array]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def innovations(self, returns: Array) -> Array:
        """The news e in T x N returns, with the returns' own mean."""
        mean = returns.mean(axis=0)
        unsmoothed = returns - mean
        unsmoothed[1:] -= self.own * unsmoothed[:-1]
        news = unwound(unsmoothed @ self.right.T, self.right @ self.left)
        unsmoothed[1:] -= news[:-1] @ self.left.T
        return unsmoothed + mean

    def covariance(self, news: Array, horizon: int) -> Array:
        """Of the return over `horizon` periods, from the covariance of the news summed over those periods.

        What is already known today of tomorrow's return counts as risk, as it does in the return that is then seen.
        """
        direct, mixed, delayed = self._summed_weights(horizon)
        with_sources = news @ self.right.T
        across = mixed * (with_sources @ self.left.T)
        total = direct * news + across + across.T + delayed * (self.left @ (self.right @ with_sources) @ self.left.T)
        return (total + total.T) / (2 * horizon)

    def factored(self, news: Factored, horizon: int) -> Factored:
        """As `covariance`, as nearly as the factor form allows.

        A smoothed price spreads its news over the periods in a pattern of its own. What that adds to the covariances
        is kept for the largest factors, and the rest counts as specific.
        """
        weights = self._weights_over(horizon) / np.sqrt(horizon)
        now, following = weights[1:], weights[:-1]
        plain = (np.arange(len(now)) < horizon) / np.sqrt(horizon)
        direct, shared = plain @ now, plain @ following
        beyond, alone = now - np.outer(plain, direct), np.sum(following**2, axis=0) - shared**2
        smoothed, rest = np.empty((len(news), 0)), np.zeros(len(news))
        if self.own.any():
            pattern = np.linalg.svd(beyond[:, self.own != 0], full_matrices=False)[0][:, 0]
            unit = news.common / np.sqrt(news.diagonal())[:, None]
            largest = news.common @ np.linalg.eigh(unit.T @ unit)[1][:, -_SMOOTHED_FACTORS:]
            early, late = (pattern @ beyond)[:, None] * largest, pattern @ following
            smoothed, alone = early + late[:, None] * (self.left @ (self.right @ largest)), alone - late**2
            rest = np.maximum(np.sum(beyond**2, axis=0) * news.diagonal() - np.sum(early**2, axis=1), 0)
        with_sources, same = news @ self.right.T, np.eye(len(self.right))
        among_sources, none, alone = self.right @ with_sources, 0 * same, np.sqrt(np.maximum(alone, 0))
        columns = [direct[:, None] * with_sources, shared[:, None] * self.left, alone[:, None] * self.left]
        between = np.block([[none, same, none], [same, among_sources, none], [none, none, among_sources]])
        whole = with_added(news.scaled(direct), np.hstack(columns), between)
        return replace(whole, common=np.hstack([whole.common, smoothed]), specific=whole.specific + rest)

    def among(self, rows: Indices) -> "LeadLag":
        """For some of the series. One whose row is -1 neither leads nor lags."""
        is_known = rows >= 0
        return LeadLag(self.own[rows] * is_known, self.left[rows] * is_known[:, None], self.right[:, rows] * is_known)

    def contributions(self, returns: Array, horizon: int) -> Array:
        """The last `horizon` returns, each moved to the period in which it became known. Their sum stays the same.

        They are uncorrelated over time, so their outer products measure the covariance of that sum.
        """
        news, last = self.innovations(returns)[-horizon:], returns[-horizon:]
        pending = _geometric_sums(self.own, horizon)[-2::-1] * (self.own * last + news @ self.right.T @ self.left.T)
        return last + np.diff(pending, axis=0, prepend=0)

    def _summed_weights(self, horizon: int) -> tuple[Array, Array, Array]:
        """These sum the products of the weights."""
        if horizon not in self._weights:
            weights = self._weights_over(horizon)
            now, following = weights[1:], weights[:-1]
            self._weights[horizon] = now.T @ now, now.T @ following, following.T @ following
        return self._weights[horizon]

    def _weights_over(self, horizon: int) -> Array:
        """Period j's news enters the sum as g[j] * e + g[j + 1] * M e."""
        slowest = np.abs(self.own).max()
        n_past = 1 + (int(np.log(_NEGLIGIBLE) / np.log(slowest)) if slowest else 0)
        sums = _geometric_sums(self.own, horizon)
        return np.vstack([sums, sums[-1] * self.own ** np.arange(1, n_past + 1)[:, None]])


def unwound(rows: Array, moving_average: Array) -> Array:
    """The e for which rows[t] = e[t] + moving_average @ e[t-1]. Each step doubles the lags that are undone."""
    result, power = rows.copy(), -moving_average.T
    for step in range(_DOUBLINGS):
        result[2**step :] += result[: -(2**step)] @ power
        power = power @ power
    return result


def _geometric_sums(ratios: Array, count: int) -> Array:
    """Row k is the sum of the first k powers, from 0 to `count`."""
    return (1 - ratios ** np.arange(count + 1)[:, None]) / (1 - ratios)
