import numpy as np
import polars as pl
import pytest

from tests.flows.desk import Desk, simulated_prices
from tests.flows.direct import bypass_prefect, fit_inline


@pytest.fixture(scope="package")
def mine(tmp_path_factory):
    """Forecasts for the last 22 of 200 days. The assets differ in risk, and LATE has a forecast only from row 190."""
    prices = simulated_prices(200, ("A", "B", "007", "LATE")).with_columns(
        pl.col("B") ** 1.2, pl.col("007") ** 0.9, LATE=pl.when(pl.Series(np.arange(200)) >= 130).then("LATE")
    )
    with pytest.MonkeyPatch.context() as patch:
        bypass_prefect(patch)
        fit_inline(patch)
        desk = Desk(tmp_path_factory.mktemp("adapters") / "mine").put(prices)
        return desk.backfill(prices[178, "date"], prices[199, "date"])
