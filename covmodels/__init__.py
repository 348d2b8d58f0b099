"""The mathematics of covcast: arrays in, arrays out. Only the names in `__all__` are public."""

from covmodels.fitting import FittedModel, fit
from covmodels.means.cumulative import cumulative_covariance
from covmodels.models.catalogue import model_named, model_names
from covmodels.protocol import CannotFit, Fit, Model, Window
from covmodels.volatility.estimation import fit_volatility
from covmodels.volatility.margin import Margin

__all__ = [
    "CannotFit",
    "Fit",
    "FittedModel",
    "Margin",
    "Model",
    "Window",
    "cumulative_covariance",
    "fit",
    "fit_volatility",
    "model_named",
    "model_names",
]
