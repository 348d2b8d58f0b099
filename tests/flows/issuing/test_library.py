"""A call from Python gives a workspace's numbers."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import covmodels
import covmodels.engine.mixing
from flows import read_forecast
from tests.flows.desk import simulated_prices

ROW = pl.int_range(pl.len())
MODELS = ["inverse_mse", "dcc", "ewma", "factor_double_arch"]
SETTINGS = f"""
[universe]
market = "INDEX"
[forecast]
models = {MODELS}
horizons = [1, 10]
window = 250
warm_up = 100
[feeds.returns]
unit = "decimal"
kind = "log"
"""
CHOICES = {"models": MODELS, "horizons": [1, 10], "window": 250, "market": "INDEX"}
RETURNS = (
    simulated_prices(400, ("LATE", "GAPS", "INDEX", "A"))
    .with_columns(pl.exclude("date").log().diff())
    .with_columns(pl.when(ROW > 270).then("LATE"), pl.when(ROW % 17 > 1).then("GAPS"))
)


def assert_agree(desk, result):
    for horizon in (1, 10):
        ours = result.covariance(horizon)
        assert list(ours) == ["LATE", "GAPS", "A"]
        np.testing.assert_allclose(ours, read_forecast(desk.root, horizon).loc[ours.index, ours.columns], rtol=1e-12)
    for view, frame in (("weights", result.weights), ("scores", result.scores)):
        ours = pl.from_pandas(frame).with_columns(pl.col("as_of").dt.date())
        theirs = desk.sql(f"from {view} order by all")
        assert theirs.height > 100
        assert_frame_equal(ours.sort(ours.columns), theirs, check_dtypes=False, rel_tol=1e-10, abs_tol=1e-14)


def test_forecast_agrees_with_a_first_run(new_desk):
    desk = new_desk(SETTINGS).put(RETURNS, "returns.parquet", "returns").run()
    assert_agree(desk, covmodels.forecast(RETURNS, warm_up=100, **CHOICES))


@pytest.mark.parametrize("large", [100, 1])
def test_replay_agrees_with_a_backfill(new_desk, monkeypatch, large):
    monkeypatch.setattr(covmodels.engine.mixing, "LARGE_UNIVERSE", large)
    first, last = RETURNS["date"][339], RETURNS["date"][-1]
    desk = new_desk(SETTINGS).put(RETURNS, "returns.parquet", "returns").backfill(first, last, 2)
    *_, result = covmodels.replay(RETURNS, start=first, every=2, **CHOICES)
    assert_agree(desk, result)
