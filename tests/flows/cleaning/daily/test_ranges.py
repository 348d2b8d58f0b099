"""Open, high and low, from the files to the models' window."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import covmodels
from covmodels.engine.windows import origin_on
from flows import read_forecast
from flows.job.parts import daily_data
from flows.job.turn import open_job
from tests.flows.desk import QUICK, simulated_prices

CLOSES = simulated_prices(300)
DAYS = CLOSES["date"].to_list()
SHAPE = np.log([1.002, 1.01, 0.99])


def bars_of(closes=CLOSES, shape=SHAPE):
    rows = closes.unpivot(index="date", variable_name="asset", value_name="close")
    others = {name: pl.col("close") * np.exp(own) for name, own in zip(("open", "high", "low"), shape, strict=True)}
    return rows.select("date", "asset", **others, close="close")


def seen(desk):
    """Days by assets by open, high and low."""
    with open_job(desk.ingest().root, "ingest") as job:
        history = job.part(daily_data).history
        bars = origin_on(history, history.origins[-1]).window.bars
    return bars and np.stack(bars, axis=-1)


def missing(shapes):
    return [(DAYS[row + 1], "ABC"[column]) for row, column in np.argwhere(np.isnan(shapes[:, :, 0]))]


def on(day, asset):
    return (pl.col("date") == DAYS[day]) & (pl.col("asset") == asset)


def test_bars_are_adjusted_as_the_close_is(desk):
    unadjusted = pl.col("open", "high", "low", "close") * pl.when(pl.col("date") < DAYS[100]).then(2).otherwise(1)
    desk.put(bars_of().with_columns(unadjusted, pl.col("close").alias("adj close")))
    assert_allclose(seen(desk), np.broadcast_to(SHAPE, (299, 3, 3)), atol=1e-6)


def test_closes_alone_give_no_bars_and_a_mixed_universe_gives_some(desk):
    assert seen(desk.put(CLOSES.drop("C"))) is None
    shapes = seen(desk.put(bars_of().filter(asset="C"), "bars.csv"))
    assert np.isnan(shapes[:, :2]).all() and not np.isnan(shapes[:, 2]).any()


def test_faulty_bars_are_counted_and_their_closes_kept(desk):
    close = pl.col("close")
    desk.put(
        bars_of().with_columns(
            open=pl.when(on(50, "A")).then(0).when(on(60, "B")).then(close).otherwise("open"),
            high=pl.when(on(60, "B")).then(close).when(on(70, "C")).then(0.995 * close).otherwise("high"),
            low=pl.when(on(60, "B")).then(close).otherwise("low"),
        )
    )
    assert missing(seen(desk)) == [(DAYS[50], "A"), (DAYS[60], "B"), (DAYS[70], "C")]
    assert "1 zero or incomplete, 1 flat, 1 inconsistent" in desk.value("select message from files")
    assert desk.value("select count(*) from returns") == 3 * 299


def test_a_bar_goes_with_its_close(desk):
    desk.put(bars_of().filter(~on(20, "C"))).ingest()
    desk.put(CLOSES[200:201].select("date", pl.col("A") * 1.001), "patch.csv")
    desk.workspace.corrections_file.write_text(f"date,asset,action,value\n{DAYS[100]},B,set,{CLOSES['B'][100] + 1}\n")
    assert missing(seen(desk)) == [(DAYS[20], "C"), (DAYS[21], "C"), (DAYS[100], "B"), (DAYS[200], "A")]


def test_a_file_delivered_again_replaces_its_bars(desk):
    desk.put(bars_of(CLOSES[:-1])).ingest()
    assert_allclose(seen(desk.put(bars_of(shape=2 * SHAPE)))[:, 0], np.tile(2 * SHAPE, (299, 1)), atol=1e-6)
    desk.put(bars_of(shape=2 * SHAPE).reverse()).ingest()
    assert desk.value("select count(*) from raw.bars") == 3 * 299 + 3 * 300


def test_a_renamed_asset_keeps_its_bars(desk):
    is_later = (pl.col("asset") == "C") & (pl.col("date") >= DAYS[250])
    desk.put(bars_of().with_columns(asset=pl.when(is_later).then(pl.lit("D")).otherwise("asset")))
    desk.workspace.corrections_file.write_text(f"date,asset,action,value\n{DAYS[250]},C,rename,D\n")
    assert missing(seen(desk)) == []


def test_a_store_from_before_bars_picks_them_up_and_changes_nothing_else(desk):
    files = desk.put(bars_of()).ingest().sql("from files")
    with open_job(desk.root, "ingest") as job:
        job.db.run("delete from raw.bars; insert into raw.unread_bars select file_id from raw.files")
    assert missing(seen(desk)) == [] and desk.sql("from files").equals(files)
    assert desk.ingest().value("select count(*) from raw.bars") == 900


def test_the_job_and_the_library_use_the_same_bars(desk):
    wide = np.random.default_rng(0).uniform(1, 1.03, 900)
    rows = bars_of().with_columns(pl.col("high") * pl.Series(wide))
    desk.configure(QUICK.replace('"sample", "ewma", "iewma_21"', '"pooled"'))
    stored = read_forecast(desk.put(rows).run().root, horizon=1)
    prices = rows.to_pandas().pivot(index="date", columns="asset")
    returns = np.log(prices["close"]).diff()[1:]
    given, without = (
        covmodels.forecast(returns, [1], models=["pooled"], warm_up=0, bars=own).covariance(1) for own in (prices, None)
    )
    assert_allclose(given, stored, rtol=1e-6)
    assert not np.allclose(without, stored, rtol=1e-3, atol=0)
    with pytest.raises(ValueError, match="lacks low"):
        covmodels.forecast(returns, bars=prices[["open", "high", "close"]])
