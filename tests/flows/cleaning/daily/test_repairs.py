"""Bad prices, real crashes, and the user's corrections."""

import numpy as np
import pytest

from flows.cleaning.daily.corrections import read_corrections
from flows.workspace.errors import UsageError
from tests.flows.cleaning.daily.looking import alerts_of, changed, history_of, log_returns, returns_of
from tests.flows.desk import simulated_prices
from tests.real_data import real

PRICES = simulated_prices(400)
A, DATES = PRICES["A"].to_numpy(), PRICES["date"].to_list()


@pytest.mark.parametrize("first", [0, 380, 397])
def test_pounds_among_pence(new_desk, first):
    pence = changed(PRICES, slice(None), (A * 432 / A[first]).round(1))
    rows = slice(first, first + 3)
    desk = new_desk().put(changed(pence, rows, (pence["A"][rows].to_numpy() / 100).round(2))).run()
    assert desk.volatilities() == pytest.approx(new_desk().put(pence).run().volatilities(), rel=0.05)
    assert [subject for subject, _ in alerts_of(desk, "unit_change")] == ["A"]
    assert desk.value("select count(*) from quarantine where reason like '%factor of 100%'") >= 1


def test_a_price_that_halves_and_stays_there_is_kept(desk):
    prices = changed(PRICES, slice(300, None), A[300:] / 2)
    desk.put(prices).ingest()
    assert returns_of(desk) == pytest.approx(log_returns(prices))
    assert desk.sql("from quarantine").is_empty() and "corrections.csv" in alerts_of(desk, "large_move")[0][1]


def test_apples_fall_of_2000_is_kept_and_a_frozen_price_is_stale(desk):
    desk.put(real("daily/us_stocks_20.csv.gz")).ingest()
    fall = desk.value("select log_return from returns where asset = 'AAPL' and date = '2000-09-29'")
    assert np.expm1(fall) == pytest.approx(-0.52, abs=0.01)
    assert desk.value("select count(*) from quarantine where asset = 'RRC' and reason like '%stale%'") >= 67


def test_a_spike_is_dropped_only_once_it_is_known_to_be_one(desk):
    desk.put(changed(PRICES, 300, A[300] * 1.6)).ingest()
    assert np.abs(returns_of(desk)).max() < 0.05
    assert desk.sql("select date, asset from quarantine").rows() == [(DATES[300], "A")]
    history = history_of(desk)
    assert history.moves(DATES[300])["A"].total[-1] == pytest.approx(np.log(1.6), abs=0.05)
    assert np.abs(history.moves(DATES[301])["A"].total).max() < 0.05


def test_a_tenfold_last_price_is_held_back(desk):
    desk.put(changed(PRICES, -1, A[-1] * 10)).run()
    assert desk.volatilities()["A"] < 0.2 and alerts_of(desk, "unconfirmed_move")


def test_a_price_repeated_for_70_days_draws_no_portfolio(new_desk):
    desk = new_desk().put(changed(PRICES, slice(330, None), A[329])).run()
    assert desk.value("select count(*) from quarantine where asset = 'A' and reason like '%stale%'") == 70
    assert alerts_of(desk, "stale_price")
    true = new_desk().put(PRICES).run()
    for model in ("sample", "ewma", "iewma_21"):
        assert desk.volatilities(model)["A"] == pytest.approx(true.volatilities(model)["A"], rel=0.25)
    matrix = desk.column("select covariance from latest_forecast where horizon = 1 order by asset_i, asset_j")
    weights = np.linalg.solve(np.reshape(matrix, (3, 3)), np.ones(3))
    assert weights[0] / weights.sum() < 0.5


def test_later_data_changes_nothing_that_was_known(new_desk):
    dirty = changed(changed(PRICES, slice(296, 303), A[295]), [299, 300], [np.nan, 900], "B")
    dirty = changed(dirty, slice(301, None), PRICES["C"][301:].to_numpy() * 100, "C")
    whole = history_of(new_desk().put(dirty).ingest())
    for end in (299, 300, 301):
        then = history_of(new_desk().put(dirty.head(end + 1)).ingest())
        panels = [history.panel(DATES[end], ["A", "B", "C"], 250).complete for history in (whole, then)]
        np.testing.assert_array_equal(*panels)


def correct(desk, *lines):
    desk.workspace.corrections_file.write_text("\n".join(["date,asset,action,value", *lines, ""]))
    return desk.ingest()


def test_corrections_set_drop_and_undo_a_split(desk):
    prices = changed(changed(PRICES, slice(300, None), A[300:] / 3), [50, 60, 70], [A[50] * 1.04, np.nan, 1.1 * A[70]])
    fixes = [f"{DATES[300]},A,split,3", f"{DATES[50]},A,set,{A[50]}", f"{DATES[60]},A,SET,{A[60]}"]
    correct(desk.put(prices), *fixes, f"{DATES[70]},A,drop,")
    expected = log_returns(PRICES)
    expected[69:71] = expected[69:71].mean()
    assert returns_of(desk) == pytest.approx(expected)
    assert desk.column("select reason from quarantine order by date") == [
        "replaced by corrections.csv, line 3",
        "dropped by corrections.csv, line 5",
        "split undone by corrections.csv, line 2",
    ]


def test_keep_overrules_a_repair(desk):
    prices = changed(PRICES, 300, A[300] * 1.6)
    correct(desk.put(prices), f"{DATES[300]},A,keep,")
    assert returns_of(desk) == pytest.approx(log_returns(prices)) and desk.sql("from quarantine").is_empty()


def test_a_correction_of_a_return_is_a_decimal_or_has_a_percent_sign(new_desk):
    desk = new_desk('[feeds.returns]\nunit = "percent"\n')
    desk.put(PRICES.select("date", 100 * PRICES["A"].pct_change()), feed="returns")
    correct(desk, f"{DATES[1]},A,set,0.02", f"{DATES[2]},A,set,1.5%")
    assert np.expm1(returns_of(desk)[:2]) == pytest.approx([0.02, 0.015])


def test_a_correction_that_matches_nothing_is_an_alert(desk):
    correct(desk.put(PRICES), f"{DATES[5]},a,drop,", "2020-01-11,A,keep,")
    assert [subject for subject, _ in alerts_of(desk, "unmatched_correction")] == ["line 2", "line 3"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("2020-01-07,A,delete,", "line 3 needs a date, an asset and one of"),
        ("2020-13-07,A,drop,", "line 3 needs a date"),
        ("2020-01-07,A,set,", "line 3 needs a value"),
        ("2020-01-07,A,split,3:1", "line 3 needs a value"),
        ("2020-01-07,A,set,12,5", "line 3 has more cells"),
        ("2020-01-07,A,set,-4", "not a possible price"),
        ("01/02/2020,A,drop,", "write dates as 2024-01-31"),
    ],
)
def test_a_mistake_in_the_corrections_stops_the_run(desk, line, cause):
    with pytest.raises(UsageError, match=cause):
        correct(desk.put(PRICES.head(30)), "2020-01-08,A,keep,", line)


def test_corrections_as_a_spreadsheet_saves_them(tmp_path):
    path = tmp_path / "corrections.csv"
    path.write_bytes("Date;Asset;Action;Value;Why\r\n14.01.2020;Nestlé;Set;1.234,5;typo\r\n;;;;\r\n".encode("utf-16"))
    [fix] = read_corrections(path)
    assert (str(fix.date), fix.asset, fix.action, fix.value) == ("2020-01-14", "Nestlé", "set", 1234.5)
    path.write_text("date,asset,action,value\n")
    assert read_corrections(path) == []


def test_keep_holds_inside_a_spike(desk):
    prices = changed(PRICES, slice(300, 302), A[300:302] * 1.6)
    correct(desk.put(prices), f"{DATES[301]},A,keep,")
    assert returns_of(desk)[301] == pytest.approx(log_returns(prices)[301])
    assert desk.column("select date from quarantine") == [DATES[300]]


@pytest.mark.parametrize("line", ["2150-01-14,A,set,100", "2150-01-14,A,split,2", "2002-01-14,A,split,2"])
def test_a_correction_with_a_mistyped_year_is_an_alert_and_changes_nothing(desk, line):
    correct(desk.put(PRICES), line)
    assert [subject for subject, _ in alerts_of(desk, "unmatched_correction")] == ["line 2"]
    assert returns_of(desk) == pytest.approx(log_returns(PRICES))


@pytest.mark.parametrize(("content", "asset"), [("2020-01-07,A,drop", "A"), ("2020-01-07,AAPL,drop\n", "AAPL")])
def test_a_lone_correction_without_a_header_is_not_passed_over(tmp_path, content, asset):
    (tmp_path / "corrections.csv").write_text(content)
    [fix] = read_corrections(tmp_path / "corrections.csv")
    assert (fix.line, str(fix.date), fix.asset, fix.action) == (1, "2020-01-07", asset, "drop")


def test_a_lone_correction_without_a_date_is_not_passed_over(tmp_path):
    (tmp_path / "corrections.csv").write_text("date,asset,action\n,A,drop\n")
    with pytest.raises(UsageError, match="Its columns are"):
        read_corrections(tmp_path / "corrections.csv")
