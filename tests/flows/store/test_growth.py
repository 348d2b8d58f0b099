"""What keeps a night's cost from growing with the store: the spare file, and writing only what has changed."""

import shutil
from contextlib import nullcontext

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import covmodels
import flows.store.spare
from flows import CovcastError, read_forecast
from flows.job.turn import open_job
from flows.store.draft import Draft
from flows.store.published import open_published
from flows.store.upkeep import prune
from tests.flows.desk import QUICK, simulated_prices

PRICES = simulated_prices()
DAYS = PRICES["date"].to_list()


@pytest.fixture
def copies(monkeypatch):
    """Counts whole copies, and checks that every catching up gives the published file, byte for byte."""
    monkeypatch.setattr(flows.store.spare, "SMALLEST", 0)
    made, copy, catch_up = [], Draft._copy, flows.store.spare.Spare.catch_up

    def checked(self, draft):
        has_caught_up = catch_up(self, draft)
        assert not has_caught_up or draft.read_bytes() == self._store.read_bytes()
        return has_caught_up

    monkeypatch.setattr(Draft, "_copy", lambda self: (made.append(1), copy(self)))
    monkeypatch.setattr(flows.store.spare.Spare, "catch_up", checked)
    return made


def test_nights_catch_up_and_copy_nothing(desk, copies):
    desk.put(PRICES)
    for day in DAYS[300:312]:
        desk.run(day)
    assert len(copies) == 1 and desk.value("select count(*) from origins") == 12


@pytest.mark.parametrize("holder", ["client", "backup", "link"])
def test_an_old_file_that_somebody_holds_is_left_alone(desk, copies, holder, tmp_path):
    store = desk.put(PRICES).run(DAYS[300]).run(DAYS[301]).workspace.store
    before = store.read_bytes()
    with open_published(desk.workspace) if holder == "client" else nullcontext(), store.open("rb") as handle:
        if holder == "link":
            (tmp_path / "kept").hardlink_to(store)
            handle.close()
        for day in DAYS[302:307]:
            desk.run(day)
        assert ((tmp_path / "kept").read_bytes() if holder == "link" else handle.read()) == before
    assert len(copies) == 2


def test_a_restored_store_is_not_mixed_with_the_spare(desk, copies, tmp_path):
    shutil.copyfile(desk.put(PRICES).run(DAYS[300]).workspace.store, tmp_path / "backup")
    desk.run(DAYS[301]).run(DAYS[302]).run(DAYS[303])
    (tmp_path / "backup").replace(desk.workspace.store)
    assert desk.run(DAYS[304]).column("select as_of from origins order by 1") == [DAYS[300], DAYS[304]]


def test_too_little_space_for_a_copy_is_said_beforehand(desk, monkeypatch):
    desk.put(PRICES).run(DAYS[300])
    monkeypatch.setattr(shutil, "disk_usage", lambda path: shutil._ntuple_diskusage(10**9, 10**9, 1000))
    with pytest.raises(CovcastError, match=r"needs \d+ MB of free space, and there is 0 MB"):
        desk.run(DAYS[301])


def test_returns_written_bit_by_bit_are_those_written_at_once(desk, new_desk):
    desk.put(PRICES[:300]).ingest()
    first_row = "select min(returns.rowid) from clean.returns join meta.series using (series_id) where name = 'A'"
    place = desk.value(first_row)
    mended = PRICES.with_columns(B=pl.when(pl.col("date") == DAYS[50]).then(1.02 * pl.col("B")).otherwise("B"))
    assert desk.put(mended[:302]).ingest().value(first_row) == place
    for later in (mended[:340], mended):
        found = desk.put(later).ingest().sql("from returns order by all")
        assert_frame_equal(
            found, new_desk(QUICK).put(later).ingest().sql("from returns order by all"), check_exact=True
        )


def test_members_of_a_middling_universe_take_less_room_and_are_still_all_there(new_desk):
    prices = simulated_prices(300, [f"S{k:02}" for k in range(40)])
    desk = new_desk(QUICK.replace('"ewma"', '"lm_ewma"')).put(prices).backfill(DAYS[296], DAYS[299])
    assert desk.value("select count(distinct source_id) from result.rounded_cells") == 4 * (1 + 2 + 1)
    returns = np.log(prices.to_pandas().set_index("date")).diff()[1:]
    for horizon in (1, 5):
        assert_allclose(read_forecast(desk.root, horizon, model="sample"), horizon * returns.cov(ddof=0), rtol=2e-7)
    summed = """select sum(weight * covariance) from forecasts join weights using (as_of, horizon, model)
        where horizon = 1 and as_of = ? group by asset_i, asset_j order by asset_i, asset_j"""
    assert_allclose(desk.column(summed, DAYS[299]), read_forecast(desk.root, 1).to_numpy().ravel(), rtol=1e-12)
    *_, result = covmodels.replay(returns, DAYS[296], horizons=[1, 5], models=["sample", "lm_ewma", "iewma_21"])
    assert_allclose(read_forecast(desk.root, 5), result.covariance(5), rtol=1e-7)
    volatility = np.sqrt(252 * returns["S00"].var(ddof=0))
    assert desk.volatilities("sample")["S00"] == pytest.approx(volatility, rel=1e-2)
    with open_job(desk.root, "prune") as job:
        prune(job.draft, None)
    assert desk.column("select distinct horizon from forecasts where model = 'sample' and as_of = ?", DAYS[296]) == [5]
