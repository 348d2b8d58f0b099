"""Renames, delistings, duplicates and splits: the alert, the line that it offers, and the numbers after pasting it."""

import numpy as np
import polars as pl
import pytest

from flows import read_forecast
from flows.report.summary import load_lines
from flows.store.published import open_published
from flows.workspace.errors import UsageError
from tests.flows.cleaning.daily.looking import changed, log_returns, open_alerts, paste, returns_of
from tests.flows.desk import QUICK, simulated_prices

PRICES = simulated_prices(400, "ABCD")
DAYS, ROW = PRICES["date"].to_list(), pl.int_range(pl.len())


@pytest.mark.parametrize("name", ["NEW", "7203", "New, Inc."])
@pytest.mark.parametrize("is_restated", [False, True])
def test_a_renamed_asset_keeps_its_history_its_scores_and_its_portfolios(new_desk, name, is_restated):
    new = pl.col("A") * 0.9 if is_restated else pl.when(ROW >= 395).then("A")
    prices, settings = (
        PRICES.with_columns(new.alias(name), A=pl.when(ROW < 395).then("A")),
        f"{QUICK}[portfolios.book]\nA = 1\n",
    )
    plain, desk = (new_desk(settings).put(data).backfill(DAYS[390], DAYS[394]) for data in (PRICES, prices))
    assert paste(desk, "likely_rename").startswith(f"{DAYS[395]},A,rename,") and not open_alerts(
        desk, "duplicate_asset"
    )
    ours, theirs = (read_forecast(one.run().root, 5, model="ewma") for one in (desk, plain))
    np.testing.assert_allclose(
        ours.rename(index={name: "A"}, columns={name: "A"}).loc[theirs.index, theirs.columns], theirs
    )
    outcomes = "select log_return from portfolio_outcomes where portfolio = 'book' order by as_of, horizon"
    assert desk.column(outcomes) == pytest.approx(plain.column(outcomes))
    assert returns_of(desk, name) == pytest.approx(log_returns(PRICES)) and not len(returns_of(desk))
    assert desk.column("select kind from alerts where is_open and kind not in ('no_rate', 'stale_data')") == []
    message = desk.value("select message from runs order by started_at desc limit 1")
    assert (
        message
        == f"Caught up 5 dates, from {DAYS[395]} to {DAYS[399]}.{f' Joined: {name}.' * (not is_restated)} Left: A."
    )


def test_an_unrelated_newcomer_is_no_rename(desk):
    desk.put(PRICES.with_columns(NEW=pl.when(ROW >= 395).then(pl.col("A") * 2), A=pl.when(ROW < 395).then("A")))
    assert not open_alerts(desk.ingest(), "likely_rename")


def test_names_may_change_twice_and_the_settings_follow(new_desk):
    prices = PRICES.with_columns(
        A=pl.when(ROW < 200).then("A"), X=pl.when(ROW.is_between(200, 299)).then("A"), Y=pl.when(ROW >= 300).then("A")
    )
    desk = new_desk(f'{QUICK}[universe]\nassets = ["A", "B"]\n').put(prices)
    lines = f"date,asset,action,value\n{DAYS[300]},X,rename,Y\n{DAYS[200]},A,rename,X\n"
    desk.workspace.corrections_file.write_text(lines)
    desk.backfill(DAYS[150], DAYS[350], 100)
    assert desk.column("select asset from coverage where asset <> 'B' order by as_of") == ["A", "X", "Y"]
    assert returns_of(desk, "Y") == pytest.approx(log_returns(PRICES))
    desk.workspace.corrections_file.write_text(f"{lines}{DAYS[320]},Y,rename,A\n")
    with pytest.raises(UsageError, match="line 4: another line has already renamed or retired A"):
        desk.run()


def test_a_delisted_stock_is_marked_can_be_left_out_and_can_be_retired(desk):
    desk.put(changed(PRICES, slice(396, None), np.nan)).run()
    rows = desk.sql("select asset, n_observed, last_observed, filled_share from coverage order by 1").rows()
    assert rows[:2] == [("A", 395, DAYS[395], pytest.approx(4 / 399)), ("B", 399, DAYS[399], 0)]
    with pytest.warns(UserWarning, match=rf"A \(last seen {DAYS[395]}\)"):
        whole = read_forecast(desk.root)
    assert read_forecast(desk.root, leave_out_filled=True).equals(whole.iloc[1:, 1:])

    desk.workspace.corrections_file.write_text(f"{DAYS[396]},A,retire,\n")
    assert "A would leave" in open_alerts(desk.run(), "input_restated")[0]
    assert list(read_forecast(desk.run(force=True).root)) == ["B", "C", "D"]
    assert desk.column("select kind from alerts where is_open and kind not in ('no_rate', 'stale_data')") == []


def test_a_name_that_left_long_ago_keeps_no_warning_open(desk):
    desk.put(changed(PRICES, slice(300, None), np.nan))
    assert open_alerts(desk.run(DAYS[315]), "asset_left_out") and not open_alerts(desk.run(DAYS[340]), "asset_left_out")


def test_two_names_with_the_same_returns(desk):
    desk.put(PRICES.with_columns(TWIN=pl.when(ROW > 100).then((pl.col("C") * 7).round(2)))).ingest()
    assert paste(desk, "duplicate_asset") == f"{DAYS[-1]},TWIN,retire,"
    assert "TWIN" not in read_forecast(desk.run().root) and not open_alerts(desk, "duplicate_asset")


@pytest.mark.parametrize(("ratio", "row"), [(2, 50), (1.5, 399), (20, 398), (1 / 3, 200)])
def test_a_split_is_in_doubt_until_its_line_undoes_it(desk, ratio, row):
    desk.put(PRICES.with_columns(pl.col("A") / pl.when(row <= ROW).then(ratio).otherwise(1))).ingest()
    assert paste(desk, "likely_split") == f"{DAYS[row]},A,split,{ratio:.6g}"
    assert returns_of(desk.ingest()) == pytest.approx(log_returns(PRICES), abs=1e-5)
    assert not open_alerts(desk, "likely_split")


def test_a_demerger_stays_visible_while_it_is_in_the_window_or_until_it_is_vouched_for(new_desk):
    prices = PRICES.with_columns(pl.col("A") / pl.when(ROW >= 50).then(2.45).otherwise(1))
    assert not open_alerts(new_desk(QUICK + "window = 300\n").put(prices).ingest(), "lasting_jump")
    desk = new_desk().put(prices).ingest()
    assert paste(desk, "lasting_jump") == f"{DAYS[50]},A,keep," and not open_alerts(desk, "likely_split")
    assert not open_alerts(desk.ingest(), "lasting_jump")


@pytest.mark.parametrize("are_splits", [True, False])
def test_old_moves_on_a_ratio_are_only_noted_if_chance_explains_their_number(desk, are_splits):
    names = [f"S{k:02}" for k in range(60)]
    prices, ratios = simulated_prices(300, names), np.full(60, 2.0) if are_splits else np.linspace(1.8, 2.2, 60)
    moved = [
        pl.col(name) / pl.when(pl.int_range(300) >= 100 + k).then(ratios[k]).otherwise(1)
        for k, name in enumerate(names)
    ]
    recent = pl.col("S00") / pl.when(pl.int_range(300) >= 290).then(3).otherwise(1)
    desk.put(prices.with_columns(moved).with_columns(recent)).ingest()
    counts = dict(desk.sql("select severity, count(*) from alerts where kind = 'likely_split' group by 1").rows())
    assert counts["warning"] > 55 if are_splits else counts["warning"] == 1 and counts["info"] > 10
    with open_published(desk.workspace) as db:
        lines = load_lines(db)
    assert sum(" of likely_split (" in line for line in lines) == 1 and len(lines) < 10
