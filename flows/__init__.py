"""The nightly job. Public are `read_forecast`, `CovcastError`, and the flows `nightly`, `backfill` and `monitor`.

Each flow is imported from the module of its name, as in `from flows.nightly import nightly`.
"""

from flows.errors import CovcastError
from flows.notebook import read_forecast
from flows.privacy import turn_off_usage_reports

__all__ = ["CovcastError", "read_forecast"]

turn_off_usage_reports()
