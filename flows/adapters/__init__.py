"""Forecasts in the forms that portfolio optimisers take. Public are the names in `__all__`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.adapters.for_cvxportfolio import covariance_history, factor_history
    from flows.adapters.for_skfolio import CovcastCovariance
    from flows.adapters.for_skfolio_factors import CovcastPrior

__all__ = ["CovcastCovariance", "CovcastPrior", "covariance_history", "factor_history"]
_HOMES = {
    "CovcastCovariance": "for_skfolio",
    "covariance_history": "for_cvxportfolio",
    "CovcastPrior": "for_skfolio_factors",
    "factor_history": "for_cvxportfolio",
}


def __getattr__(name: str) -> Any:
    """Each loads on first use, since the optimisers are optional."""
    if name not in __all__:
        raise AttributeError(f"module 'flows.adapters' has no attribute {name!r}")
    return getattr(import_module(f"flows.adapters.{_HOMES[name]}"), name)
