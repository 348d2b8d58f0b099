"""The nightly job. Public are the names in `__all__`, and the flows `nightly`, `backfill` and `monitor`.

Each flow is imported from the module of its name, as in `from flows.nightly import nightly`.
`flows.adapters` hands forecasts to optimisers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flows.workspace.errors import CovcastError
from flows.workspace.privacy import turn_off_usage_reports

if TYPE_CHECKING:
    from flows.report.notebook import read_factors, read_forecast

__all__ = ["CovcastError", "read_factors", "read_forecast"]

turn_off_usage_reports()


def __getattr__(name: str) -> Any:
    """The readers load on first use, since every command passes through here and most need no pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'flows' has no attribute {name!r}")
    return getattr(import_module("flows.report.notebook"), name)
