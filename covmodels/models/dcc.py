"""Dynamic conditional correlation (Engle, 2002)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, smallest_correlation_eigenvalue, to_correlation, weighted_products
from covmodels.models.composed import WithMargins
from covmodels.models.dcc_likelihood import composite_likelihood, full_likelihood
from covmodels.models.nonlinear_shrinkage import shrunk_nonlinearly
from covmodels.optimiser import Objective, Optimum, Region, best_of, maximise
from covmodels.protocol import Fit, Window
from covmodels.volatility.process import MAX_PERSISTENCE
from covmodels.wording import check_choice

_MOST_ASSETS_FOR_FULL = 25
_REGION = Region.of([(0, 1), (0, 1)], ([1, 1], MAX_PERSISTENCE))
_LOG_REGION = Region.of([(-9, -0.1), (-9, 0)])
_STARTS = np.array([[0.01, 0.97], [0.03, 0.7], [0.002, 0.995], [0.01, 0.1]])


@dataclass(frozen=True, kw_only=True)
class Dcc(WithMargins):
    """S[t] = D[t] R[t] D[t], where R[t] is the correlation matrix of
    Q[t] = (1 - a - b) target + a z[t-1] z[t-1]' + b Q[t-1],  z = e / sqrt(h)

    Further ahead, R moves from the one-step forecast to the target's correlation at the rate a + b.
    """

    likelihood: str = "auto"
    target: str = "sample"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("likelihood", self.likelihood, ("auto", "full", "composite"))
        check_choice("target", self.target, ("sample", "nonlinear"))

    def fit_innovations(self, window: Window, residuals: Array) -> Fit:
        margins = self.margins(window, residuals)
        standardised = margins.standardised
        target = standardised.T @ standardised / window.n_periods
        if self.target == "nonlinear":
            scales = np.sqrt(target.diagonal())
            target = to_correlation(shrunk_nonlinearly(to_correlation(target), window.n_periods))
            target *= np.outer(scales, scales)
        a, b, likelihood, fallbacks = self._estimate(standardised, target)
        long_run, next_period = (
            to_correlation(target),
            to_correlation(next_quasi_correlation(standardised, target, a, b)),
        )
        return Fit(
            lambda horizon: summed_covariance(margins.paths(horizon), next_period, long_run, a + b),
            {"a": a, "b": b, "likelihood": likelihood, "margins": margins.parameters},
            [*margins.fallbacks, *fallbacks],
        )

    def _estimate(self, standardised: Array, target: Array) -> tuple[float, float, str, list[str]]:
        n_assets, fallbacks = len(target), []
        is_full = self.likelihood == "full" or (self.likelihood == "auto" and n_assets <= _MOST_ASSETS_FOR_FULL)
        if is_full and smallest_correlation_eigenvalue(standardised) < 1e-6:
            is_full = False
            fallbacks.append("the assets are linearly dependent, so the composite likelihood was used")
        name = "full" if is_full else "composite"
        if n_assets == 1:
            return 0.0, 0.0, name, fallbacks
        objective = (full_likelihood if is_full else composite_likelihood)(standardised, target)
        best = _climb_in_logs(objective) if is_full else None
        best = best or best_of(objective, _STARTS, _REGION)
        if best.point[0] < 1e-6:
            # At a = 0 the likelihood is flat in b, so a first climb can stop there and miss a peak.
            best = best_of(objective, _STARTS, _REGION, at_least=len(_STARTS))
        if not best.certified:
            return 0.0, 0.0, name, [*fallbacks, "the correlation dynamics did not converge, so they are constant"]
        a, b = best.point.tolist()
        return (a, b, name, fallbacks) if a > 1e-9 else (0.0, 0.0, name, fallbacks)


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


def next_quasi_correlation(standardised: Array, target: Array, a: float, b: float) -> Array:
    """Q one period after the sample, as one weighted product. Q starts at the target."""
    weights = a * b ** np.arange(len(standardised) - 1, -1, -1.0)
    return (1 - weights.sum()) * target + weighted_products(standardised, weights)


def summed_covariance(paths: Array, next_period: Array, long_run: Array, persistence: float) -> Array:
    """The sum over j of D[j] R[j] D[j], from the h x N paths of the variances."""
    deviations = np.sqrt(paths)
    fading = weighted_products(deviations, persistence ** np.arange(len(paths), dtype=float))
    return long_run * (deviations.T @ deviations) + (next_period - long_run) * fading
