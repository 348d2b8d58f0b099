"""The mathematics of covcast: it touches no file. Public are the names in `__all__`, here and in `evaluation`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from covmodels.fitting import FittedModel, fit
    from covmodels.frames.replaying import forecast, replay
    from covmodels.frames.result import Forecast
    from covmodels.means.cumulative import cumulative_covariance, cumulative_mean
    from covmodels.models.catalogue import model_named, model_names
    from covmodels.protocol import CannotFit, Fit, Model, Window
    from covmodels.simple_returns import simple_covariance
    from covmodels.volatility.estimation import fit_volatilities, fit_volatility
    from covmodels.volatility.margin import Margin

__all__ = [
    "CannotFit",
    "Fit",
    "FittedModel",
    "Forecast",
    "Margin",
    "Model",
    "Window",
    "cumulative_covariance",
    "cumulative_mean",
    "fit",
    "fit_volatilities",
    "fit_volatility",
    "forecast",
    "model_named",
    "model_names",
    "replay",
    "simple_covariance",
]
_HOMES = (
    "simple_returns",
    "protocol",
    "means.cumulative",
    "models.catalogue",
    "fitting",
    "volatility.estimation",
    "frames.replaying",
)


def __getattr__(name: str) -> Any:
    """Names load on first use: numba and SciPy take seconds, which a command that fits nothing should not pay."""
    if name not in __all__:
        raise AttributeError(f"module 'covmodels' has no attribute {name!r}")
    modules = (import_module(f"covmodels.{home}") for home in _HOMES)
    return globals().setdefault(name, next(getattr(module, name) for module in modules if hasattr(module, name)))


def __dir__() -> list[str]:
    return __all__
