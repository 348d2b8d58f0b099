"""From files of ticks alone to `realised_daily` and `tick_counts`."""

from datetime import UTC, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from flows.workspace import clock
from tests.flows.cleaning.intraday.market import LOCAL, STANDARD, at, market, removed, slow_matrix, stored, wall_clock

DAY = "2023-06-14"
TRADES = market([DAY])[0]
# Prices on every five minutes, from the open to the close.
GRID = market([DAY], seconds=300, late=0)[0]
ROW = pl.int_range(pl.len()).over("asset")


def loaded(desk, *frames):
    for number, frame in enumerate(frames):
        desk.put(frame, f"ticks-{number}.csv", "intraday")
    return desk.ingest()


def alerts(desk):
    return dict(desk.sql("select subject, message from alerts where kind = 'unusual_ticks' and is_open").rows())


def bars(prices, stamp):
    rows = prices.with_columns(
        open=pl.col("price").shift().over("asset"), start=pl.col("timestamp").shift().over("asset")
    )
    return rows.drop_nulls().select(
        "asset", "open", timestamp="start" if stamp == "start" else "timestamp", close="price"
    )


@pytest.fixture
def desk(new_desk):
    return new_desk(STANDARD + LOCAL)


def test_ticks_alone_give_the_textbook_matrix_and_a_count_of_every_tick(desk):
    loaded(desk, TRADES)
    assert_allclose(stored(desk, DAY), slow_matrix(TRADES, DAY), rtol=1e-9)
    assert {rule: n for rule, n in removed(desk, "A").items() if n} == {"outside_hours": 5, "kept": 385}
    assert not alerts(desk)


@pytest.mark.parametrize("estimator", ["subsampled", "lead_lag", "kernel"])
def test_shuffled_rows_in_several_files_give_the_same_matrices(new_desk, estimator):
    trades = market([DAY, "2023-06-15"])[0]
    trades = pl.concat([trades, trades[::7].with_columns(pl.col("price") + 0.01)])
    shuffled = trades.sample(fraction=1, shuffle=True, seed=1)
    parts = shuffled.with_columns(part=pl.col("timestamp").dt.minute() % 3).partition_by("part", include_key=False)
    one, other = (loaded(new_desk(f'[intraday]\nestimator = "{estimator}"'), *files) for files in ([trades], parts))
    for view in ("realised_daily", "tick_counts"):
        assert one.sql(f"from {view} order by all").equals(other.sql(f"from {view} order by all"))


def test_a_half_day_ends_at_its_own_close(desk):
    trades = market(["2023-11-24"])[0]
    assert_allclose(stored(loaded(desk, trades), "2023-11-24"), slow_matrix(trades, "2023-11-24", last="13:00"))


@pytest.mark.parametrize("written", [wall_clock, lambda trades: trades])
def test_the_session_follows_daylight_saving(desk, written):
    days = ["2023-03-10", "2023-03-13", "2023-11-03", "2023-11-06"]
    trades = market(days, assets=("A", "B"), seconds=150, opens="08:00", closes="17:30")[0]
    loaded(desk, written(trades))
    for day in days:
        assert_allclose(stored(desk, day), slow_matrix(trades, day))


def test_another_calendar_has_its_own_hours(new_desk):
    desk = new_desk(STANDARD + '[universe]\ncalendar = "XLON"\n')
    trades = market([DAY], opens="02:00", closes="13:00")[0]
    assert_allclose(stored(loaded(desk, trades), DAY), slow_matrix(trades, DAY, "03:05", "11:30"))


@pytest.mark.parametrize("skip", ["0m", "5m"])
@pytest.mark.parametrize(("stamp", "is_stated"), [("start", False), ("end", False), ("start", True), ("end", True)])
def test_bars_give_the_same_matrix_whichever_end_is_stamped(new_desk, stamp, is_stated, skip):
    desk = new_desk(f'{STANDARD}skip_open = "{skip}"\n' + f'[feeds.intraday]\nbar_stamp = "{stamp}"' * is_stated)
    expected = slow_matrix(GRID, DAY, first="09:30" if skip == "0m" else "09:35")
    assert_allclose(stored(loaded(desk, bars(GRID, stamp)), DAY), expected)


def test_an_asset_without_a_first_bar_and_with_one_after_hours_is_not_shifted(desk):
    prices = market([DAY], seconds=300, late=0, closes="16:05")[0]
    is_missing = (pl.col("asset") == "B") & (pl.col("timestamp") == at(DAY, "09:30").astimezone(UTC))
    assert_allclose(stored(loaded(desk, bars(prices, "start").filter(~is_missing)), DAY), slow_matrix(prices, DAY))


def test_a_last_bar_with_an_odd_stamp_does_not_set_the_length(desk):
    rows = bars(GRID, "start")
    odd = rows.tail(3).with_columns(pl.col("timestamp") + timedelta(seconds=20))
    assert_allclose(stored(loaded(desk, pl.concat([rows, odd])), DAY), slow_matrix(GRID, DAY))


def test_bars_of_two_lengths_are_not_mixed(desk):
    fine = market([DAY], late=0)[0]
    loaded(desk, bars(fine, "start"), bars(fine.filter(ROW % 15 == 0), "start"))
    assert_allclose(stored(desk, DAY), slow_matrix(fine, DAY))


def test_taq_flags_remove_trades_and_are_counted(desk):
    is_corrected, is_late = ROW == 100, ROW.is_in([200, 201])
    taq = wall_clock(TRADES).select(
        DATE=pl.col("timestamp").dt.strftime("%Y%m%d"),
        TIME_M=pl.col("timestamp").dt.strftime("%-H:%M:%S%.9f"),
        EX=pl.lit("N"),
        SYM_ROOT=pl.lit("BRK"),
        SYM_SUFFIX="asset",
        TR_SCOND=pl.when(is_late).then(pl.lit("@  Z")).otherwise(pl.lit("@F I")),
        SIZE=100,
        PRICE="price",
        TR_CORR=pl.when(is_corrected).then(pl.lit("08")).otherwise(pl.lit("00")),
    )
    assert_allclose(stored(loaded(desk, taq), DAY), slow_matrix(TRADES.filter(~is_corrected & ~is_late), DAY))
    assert removed(desk, "BRK.A").items() >= {"correction": 1, "condition": 2, "kept": 382}.items()


def test_quotes_become_mid_prices_of_the_primary_exchange(desk):
    quotes = TRADES.select(
        "timestamp", "asset", bid=pl.col("price") - 0.01, ask=pl.col("price") + 0.01, exchange=pl.lit("N")
    )
    elsewhere = quotes[300:600].with_columns(pl.col("bid", "ask") + 1, exchange=pl.lit("P"))
    faulty = [quotes[30:33].with_columns(pl.col("bid") + 1), quotes[60:63].with_columns(pl.col("ask") + 5)]
    assert_allclose(stored(loaded(desk, pl.concat([quotes, elsewhere, *faulty])), DAY), slow_matrix(TRADES, DAY))
    assert removed(desk, "A").items() >= {"other_exchange": 100, "crossed": 1, "wide_spread": 1}.items()


def test_a_spike_goes_and_a_lasting_jump_stays(desk):
    jumped = TRADES.with_columns(pl.col("price") * pl.when(ROW >= 300).then(1.05).otherwise(1))
    loaded(desk, jumped.with_columns(pl.col("price") * pl.when(ROW == 99).then(1.05).otherwise(1)))
    assert_allclose(stored(desk, DAY), slow_matrix(jumped.filter(ROW != 99), DAY))
    assert removed(desk, "A")["outlier"] == 1


def test_timestamps_without_a_zone_wait_for_the_setting(new_desk):
    desk = loaded(new_desk(STANDARD), wall_clock(TRADES))
    assert "no time zone" in desk.value("select message from alerts where kind = 'file_set_aside'")
    assert not stored(desk, DAY).size
    desk.configure(STANDARD + LOCAL)
    assert_allclose(stored(desk.ingest(), DAY), slow_matrix(TRADES, DAY))


def test_a_wrong_zone_raises_an_alert_that_closes_once_it_is_mended(new_desk):
    desk = loaded(new_desk(STANDARD + '[feeds.intraday]\ntimezone = "UTC"'), wall_clock(TRADES))
    assert alerts(desk).keys() == {"A", "B", "C"}
    assert not stored(desk, DAY).size
    desk.configure(STANDARD + LOCAL)
    assert not alerts(desk.ingest())
    assert_allclose(stored(desk, DAY), slow_matrix(TRADES, DAY))


@pytest.mark.parametrize(
    "trades",
    [
        TRADES.filter(pl.col("asset") != "C"),
        TRADES.filter((pl.col("asset") != "C") | (ROW < 100)),
        TRADES.with_columns(price=pl.when(asset="C").then(50.0).otherwise("price")),
    ],
    ids=["absent", "halted", "frozen"],
)
def test_an_asset_that_did_not_trade_gets_no_variance(desk, trades):
    assert_allclose(stored(loaded(desk, trades), DAY), slow_matrix(TRADES, DAY)[:2, :2])


def test_an_unusual_share_of_bad_ticks_raises_an_alert_and_old_ones_are_closed(desk):
    trades = market(["2023-01-03", DAY])[0]
    loaded(desk, trades.with_columns(price=pl.when(ROW % 10 == 0, asset="B").then(0.0).otherwise("price")))
    assert alerts(desk) == {
        "B": f"B on {DAY}: the filters removed 10% of the ticks, most of them by the rule zero_price."
    }
    assert desk.value("select count(*) from alerts where kind = 'unusual_ticks'") == 2


def test_loading_twice_or_a_copy_changes_nothing(desk):
    views = ("realised_daily", "tick_counts")
    before = [loaded(desk, TRADES).sql(f"from {view} order by all") for view in views]
    desk.ingest().put(TRADES, "copy.parquet", "intraday").ingest()
    assert all(desk.sql(f"from {view} order by all").equals(rows) for view, rows in zip(views, before, strict=True))


def test_a_later_file_restates_prices_instead_of_being_averaged_in(desk):
    restated = market([DAY], seconds=300, late=0, seed=5)[0]
    loaded(desk, bars(GRID, "start")).put(bars(restated, "start"), "again.csv", "intraday").ingest()
    assert_allclose(stored(desk, DAY), slow_matrix(restated, DAY))


def test_within_a_run_the_file_that_reaches_the_later_date_wins_whatever_its_name(desk):
    restated = market([DAY, "2023-06-15"], seconds=300, late=0, seed=5)[0]
    loaded(desk.put(bars(restated, "start"), "a.csv", "intraday"), bars(GRID, "start"))
    assert_allclose(stored(desk, DAY), slow_matrix(restated, DAY))


def test_a_day_waits_for_its_close(desk, monkeypatch):
    for now, n_cells in (("15:30", 0), ("16:01", 9)):
        monkeypatch.setattr(clock, "now", lambda now=now: at(DAY, now).astimezone(UTC).replace(tzinfo=None))
        assert stored(loaded(desk, TRADES), DAY).size == n_cells


def test_matrices_outlive_their_ticks(desk):
    before = stored(loaded(desk, TRADES), DAY)
    for path in (desk.workspace.ticks, desk.workspace.inbox / "intraday" / "ticks-0.csv"):
        path.unlink()
    desk.put(market(["2023-06-15"])[0], "next.csv", "intraday").ingest()
    assert_array_equal(stored(desk, DAY), before)
    assert stored(desk, "2023-06-15").size == 9


def test_imported_matrices_hide_the_ticks_and_an_impossible_day_is_refused(desk):
    header, day = "date,asset_i,asset_j,covariance\n", "{0},A,A,1e-4\n{0},B,A,{1}\n{0},B,B,4e-4\n"
    desk.put(header + day.format(DAY, 1e-4) + day.format("2023-06-15", 3e-4), "own.csv", "realised")
    assert_array_equal(stored(loaded(desk, TRADES), DAY), np.array([[1e-4, 1e-4], [1e-4, 4e-4]]))
    assert not stored(desk, "2023-06-15").size
    assert "beyond one" in desk.value("select reason from quarantine")


def test_imported_matrices_in_percent_need_the_setting(desk):
    desk.put(f"date,asset_i,asset_j,covariance\n{DAY},A,A,1.5\n{DAY},B,B,2\n{DAY},A,B,1\n", "own.csv", "realised")
    assert "unit" in desk.ingest().value("select message from alerts where kind = 'file_set_aside'")
    desk.configure('[feeds.realised]\nunit = "percent"')
    assert_allclose(stored(desk.ingest(), DAY), [[1.5e-4, 1e-4], [1e-4, 2e-4]])
