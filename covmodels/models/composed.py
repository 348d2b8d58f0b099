"""Models made of a mean equation, an error law and a model of the innovations' covariance."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

from covmodels.arrays import Array
from covmodels.estimates import Estimate, Estimated
from covmodels.means.cumulative import cumulative_covariance, cumulative_mean
from covmodels.means.equations import MEANS, moving_average_estimates
from covmodels.models.margins import Margins, why_too_short
from covmodels.protocol import Fit, Model, Window
from covmodels.volatility.estimation import ERROR_LAWS, PROCESSES
from covmodels.wording import check_choice

_MOST_ASSETS = {"var1": 100, "varma11": 15}


@dataclass(frozen=True, kw_only=True)
class WithMean(Model):
    mean: str = "constant"
    errors: str = "normal"

    def __post_init__(self) -> None:
        check_choice("mean", self.mean, MEANS)
        check_choice("error law", self.errors, ERROR_LAWS)

    @abstractmethod
    def fit_innovations(self, window: Window, residuals: Array) -> Fit:
        """A fit whose forecast is the sum of the next h innovation covariances."""

    def fit(self, window: Window) -> Fit:
        mean = window.shared(("mean", self.mean), lambda: MEANS[self.mean](window.returns))
        innovations = self.fit_innovations(window, mean.residuals)
        is_full = self.mean in _MOST_ASSETS
        coefficients = {
            name: (matrices[0] if is_full else matrices[0].diagonal()).tolist()
            for name, matrices in (("ar", mean.ar), ("ma", mean.ma))
            if matrices
        }
        inner = innovations if isinstance(innovations, Estimated) else Estimated(innovations.forecast)
        earlier = inner.hindcast

        def expected_return(horizon: int) -> Array:
            centre = window.returns.mean(axis=0) * (self.mean != "zero")
            return (
                cumulative_mean(mean.ar, mean.ma, window.returns - centre, mean.residuals, horizon) + horizon * centre
            )

        def estimates() -> list[Estimate]:
            own = moving_average_estimates(window.assets, window.returns, mean) if self.mean == "ma1" else []
            return own + inner.estimates()

        return Estimated(
            partial(cumulative_covariance, mean.ar, mean.ma, innovations.forecast),
            {**coefficients, **innovations.parameters},
            [*mean.fallbacks, *innovations.fallbacks],
            hindcast=earlier and (lambda n_ago, h: cumulative_covariance(mean.ar, mean.ma, partial(earlier, n_ago), h)),
            estimates=estimates,
            expected_return=expected_return,
        )

    def unsuitable(self, window: Window) -> str | None:
        if window.n_assets > _MOST_ASSETS.get(self.mean, window.n_assets):
            return f"a {self.mean} mean suits at most {_MOST_ASSETS[self.mean]} assets, not {window.n_assets}"
        return None


@dataclass(frozen=True, kw_only=True)
class WithMargins(WithMean):
    volatility: str = "garch"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("volatility process", self.volatility, PROCESSES)

    def margins(self, window: Window, residuals: Array) -> Margins:
        """The assets' own volatilities, fitted once for all models that agree on them."""
        key = ("margins", self.mean, self.volatility, self.errors)
        return window.shared(key, lambda: Margins(residuals, window.assets, self.volatility, self.errors))

    def fit_factors(self, factors: Array, loadings: Array) -> Fit:
        """Innovations that are `factors @ loadings`, with conditionally uncorrelated factors."""
        margins = Margins(factors, [f"factor {k + 1}" for k in range(len(loadings))], self.volatility, self.errors)
        return Fit(
            lambda horizon: (loadings.T * margins.paths(horizon).sum(axis=0)) @ loadings,
            {"margins": margins.parameters},
            margins.fallbacks,
        )

    def unsuitable(self, window: Window) -> str | None:
        return why_too_short(self.volatility, window.n_periods) or super().unsuitable(window)
