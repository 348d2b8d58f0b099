"""Dynamic conditional correlation (Engle, 2002)."""

from dataclasses import dataclass

import numpy as np

from covmodels.arrays import Array, to_correlation, weighted_products
from covmodels.estimates import Estimate, Estimated
from covmodels.models.composed import WithMargins
from covmodels.models.dcc_dynamics import Problem
from covmodels.models.nonlinear_shrinkage import shrunk_nonlinearly
from covmodels.protocol import Fit, Window
from covmodels.volatility.estimation import ERROR_LAWS
from covmodels.wording import check_choice


@dataclass(frozen=True, kw_only=True)
class Dcc(WithMargins):
    """S[t] = D[t] R[t] D[t], where R[t] is the correlation matrix of
    Q[t] = (1 - a - b) target + a z[t-1] z[t-1]' + b Q[t-1],  z = e / sqrt(h)

    Further ahead, R moves from the one-step forecast to the target's correlation at the rate a + b.
    `asymmetric` adds g (n n' - their mean) for the falls n = min(z, 0) (Cappiello, Engle and Sheppard, 2006).
    `joint` is the law of z under which the dynamics are estimated.
    """

    likelihood: str = "auto"
    target: str = "sample"
    asymmetric: bool = False
    joint: str = "normal"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("likelihood", self.likelihood, ("auto", "full", "composite"))
        check_choice("target", self.target, ("sample", "nonlinear"))
        check_choice("joint law", self.joint, ERROR_LAWS)
        if not isinstance(self.asymmetric, bool):
            raise ValueError(f"asymmetric must be true or false, not {self.asymmetric!r}")

    def fit_innovations(self, window: Window, residuals: Array) -> Fit:
        margins = self.margins(window, residuals)
        standardised = margins.standardised
        target = standardised.T @ standardised / window.n_periods
        if self.target == "nonlinear":
            scales = np.sqrt(target.diagonal())
            target = to_correlation(shrunk_nonlinearly(to_correlation(target), window.n_periods))
            target *= np.outer(scales, scales)
        falls = np.minimum(standardised, 0) if self.asymmetric else None
        problem = Problem(
            standardised, target, None if falls is None else falls.T @ falls / len(falls), self.joint == "t"
        )
        dynamics, long_run = problem.estimate(self.likelihood), to_correlation(target)
        a, b, g = (dynamics.parameters.get(name, 0.0) for name in "abg")
        persistence = min(a + b + g * _share_falling_together(standardised), 1) if g else a + b

        def correlation(n_ago: int) -> Array:
            n_seen = window.n_periods - n_ago
            quasi = next_quasi_correlation(standardised[:n_seen], target, a, b)
            if falls is not None and problem.falls_target is not None:
                quasi += next_quasi_correlation(falls[:n_seen], problem.falls_target, g, b) - problem.falls_target
            return to_correlation(quasi)

        def estimates() -> list[Estimate]:
            errors = problem.standard_errors(dynamics)
            own = [
                Estimate("correlations", name, value, errors.get(name)) for name, value in dynamics.parameters.items()
            ]
            return margins.estimates() + own

        latest = correlation(0)
        return Estimated(
            lambda horizon: summed_covariance(margins.paths(horizon), latest, long_run, persistence),
            {**dynamics.parameters, "likelihood": dynamics.likelihood, "margins": margins.parameters},
            [*margins.fallbacks, *dynamics.fallbacks],
            hindcast=lambda n_ago, horizon: summed_covariance(
                margins.paths(horizon, n_ago), correlation(n_ago), long_run, persistence
            ),
            estimates=estimates,
        )


def _share_falling_together(standardised: Array) -> float:
    """For normal residuals, this is how much the expected product of two falls rises with their correlation."""
    n_falling, n = np.sum(standardised < 0, axis=1), standardised.shape[1]
    return float(np.mean(n_falling * (n_falling - 1)) / (n * (n - 1)))


def next_quasi_correlation(standardised: Array, target: Array, a: float, b: float) -> Array:
    """Q one period after the sample, as one weighted product. Q starts at the target."""
    weights = a * b ** np.arange(len(standardised) - 1, -1, -1.0)
    return (1 - weights.sum()) * target + weighted_products(standardised, weights)


def summed_covariance(paths: Array, next_period: Array, long_run: Array, persistence: float) -> Array:
    """The sum over j of D[j] R[j] D[j], from the h x N paths of the variances."""
    deviations = np.sqrt(paths)
    fading = weighted_products(deviations, persistence ** np.arange(len(paths), dtype=float))
    return long_run * (deviations.T @ deviations) + (next_period - long_run) * fading
