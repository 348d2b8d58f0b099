"""From files of holdings to weights: drift, splits, currencies, and what people get wrong."""

import polars as pl
import pytest

from tests.flows.cleaning.daily.looking import open_alerts, type_in
from tests.flows.desk import QUICK
from tests.flows.portfolios.books import DAYS, NEWEST, PRICES, positions, shares, weights_of

DAY = DAYS[300]


def price(asset, day=-1):
    return PRICES[asset][day]


def split(prices, first=0, end=None):
    """A's prices in those rows, after a split of four for one."""
    return prices.with_columns(
        pl.when(pl.int_range(pl.len()).is_between(first, end or 999)).then(pl.col("A") / 4).otherwise("A").alias("A")
    )


def test_weights_stay_and_values_and_quantities_drift(desk):
    held = {"A": 60, "B": -20, "CASH": 10}
    desk.put(PRICES).put(positions("weight", (300, "fixed", shares(held))), "w.csv", "positions")
    desk.put(positions("value", (300, "book", held)), "v.parquet", "positions")
    desk.put(positions("quantity", (300, "units", held), (319, "units", {"C": 5})), "q.csv", "positions")
    desk.backfill(DAYS[299], DAYS[319], 10)
    assert weights_of(desk, 299) == {} and weights_of(desk, name="fixed") == shares(held)
    grown = {asset: held[asset] * price(asset) / price(asset, 300) for asset in "AB"}
    assert weights_of(desk) == pytest.approx(shares(held | grown))
    assert weights_of(desk, 309, "units") == pytest.approx(
        shares(held | {asset: held[asset] * price(asset, 309) for asset in "AB"})
    )
    assert weights_of(desk, name="units") == {"C": 1}


def test_a_neutral_book_without_cash_is_measured_against_its_gross_value(desk):
    desk.put(PRICES).put(positions("value", (319, "book", {"A": 100, "B": -100})), feed="positions").run()
    assert weights_of(desk) == {"A": 0.5, "B": -0.5} and "gross" in open_alerts(desk, "holdings_in_doubt")[0]


@pytest.mark.parametrize("how", ["corrected", "restated", "priced", "unknown"])
def test_a_split_after_the_quantities_date_is_right_or_named(desk, how):
    held = positions("quantity", (300, "book", {"A": 10, "B": 10}))
    desk.put(
        held.with_columns(price=pl.Series([price("A", 300), price("B", 300)])) if how == "priced" else held,
        feed="positions",
    )
    if how == "corrected":
        desk.workspace.corrections_file.write_text(f"{DAYS[310]},A,split,4\n")
    elif how == "restated":
        desk.put(PRICES[:301]).run()
    desk.put(split(PRICES, 310 if how == "corrected" else 0)).run()
    if how == "unknown":
        assert "adjusted for a split" in open_alerts(desk, "holdings_in_doubt")[0]
    else:
        assert weights_of(desk) == pytest.approx(shares({asset: price(asset) for asset in "AB"}))
        assert how == "corrected" or not open_alerts(desk, "holdings_in_doubt")


def test_quantities_are_valued_in_the_base_currency_from_the_labels(new_desk):
    desk = new_desk(QUICK + '[universe]\ncurrency = "USD"\n[assets.B]\nhedge_ratio = 0.0\n').put(PRICES)
    desk.put(PRICES.select("date", GBPUSD=pl.col("D") / 80), feed="fx").put(
        "asset,currency,class\nB,GBp,Equity\nC,x,bond\n", feed="assets"
    )
    desk.put(positions("quantity", (318, "book", {"A": 1, "B": 100})), feed="positions").run()
    assert weights_of(desk) == pytest.approx(shares({"A": price("A"), "B": price("B") * price("D") / 80}))
    assert "currency 'x' of C" in open_alerts(desk, "unusable_label")[0]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["A,60", "B,40"], "read as percent"),
        (["A,60%", "B,40 %"], None),
        (["A,0.6", "B,0.4", "A,0.6"], "duplicate rows count once: A in book"),
        (["A,0.3", "B,0.4", "A,0.3"], "duplicate rows are added up: A in book"),
        (["A,0.6", "B,0.4", ",0.1"], "line 4"),
    ],
)
def test_slips_in_weights_are_mended_and_named(desk, rows, words):
    desk.put(PRICES).put(
        "date,portfolio,asset,weight\n" + "".join(f"{DAY},book,{row}\n" for row in rows), feed="positions"
    ).run()
    assert weights_of(desk) == pytest.approx({"A": 0.6, "B": 0.4})
    assert [words in message for message in open_alerts(desk, "file_in_doubt")] == [True] * bool(words)


@pytest.mark.parametrize(
    "text",
    [
        "As of;Ticker;Value;Side\n01.03.2021;A;1.500,00;Long\n01.03.2021;007;500,00;Short\n31.03.2021;A;1;L\n",
        "date,A,007\n2021-03-01,1.5,-0.5\n",
        '[{"date": "2021-03-01","symbol":"A", "weight": 1.5}, {"date": "2021-03-01","symbol":"007", "weight": -0.5}]',
    ],
)
def test_other_layouts_take_the_files_name(desk, text):
    desk.put(PRICES.rename({"B": "007"})).put(text, "book_2021-03-01.txt", "positions").run(DAY)
    assert weights_of(desk, 300) == pytest.approx({"A": 1.5, "007": -0.5})
    assert "007" in type_in(["inspect", str(desk.workspace.inbox / "positions" / "book_2021-03-01.txt")])


def test_what_has_no_forecast_is_named_and_the_rest_goes_on(desk):
    desk.put(PRICES.with_columns(pl.when(pl.col("date") <= DAYS[295]).then("C")))
    held = "date,portfolio,asset,weight\n"
    held += "".join(f"{DAYS[0]},book,{row}\n" for row in ("A,0.4", "C,0.2", "index,0.2", "B,?x"))
    desk.put(held, feed="positions").backfill(DAYS[290], DAYS[-1])
    [message] = open_alerts(desk, "portfolio_not_covered")
    assert all(words in message for words in ("C (has no forecast)", "is it INDEX?", "B (cannot be valued)"))
    found = desk.sql(f"select annualised_volatility, covered_share from portfolio_risk where {NEWEST} and horizon = 1")
    assert found.row(0) == pytest.approx((0.4 * desk.volatilities()["A"], 0.4 / (0.8 + 0.8 / 3)))
    assert desk.value("select count(*) from portfolio_outcomes where portfolio = 'book' and horizon = 1") == 29


def test_a_future_date_waits_and_mended_holdings_replace_their_history(desk):
    mistyped = positions("weight", (300, "book", {"A": 1}), (310, "book", {"B": 1})).with_columns(
        date=pl.Series([DAY, DAYS[310].replace(2091)])
    )
    desk.put(PRICES).put(mistyped, feed="positions").backfill(DAYS[309], DAYS[-1], 5)
    assert weights_of(desk) == {"A": 1} and "book on 2091" in open_alerts(desk, "holdings_in_doubt")[0]
    assert desk.value("select count(*) from positions") == 2
    desk.put(positions("weight", (300, "book", {"A": 1}), (310, "book", {"B": 1})), feed="positions").run()
    assert [weights_of(desk, day) for day in (309, 314, 319)] == [{"A": 1}, {"B": 1}, {"B": 1}]
    assert not open_alerts(desk, "holdings_in_doubt")


def test_edited_settings_change_only_the_newest_figures_and_slips_in_them_are_named(new_desk):
    desk = new_desk(QUICK + "[portfolios.book]\nA = 1\n").put(PRICES).backfill(DAYS[317], DAYS[-1])
    desk.configure(QUICK + '[portfolios.book]\nB = 1\n[benchmarks]\nbok = "A"\n[limits.book]\ntracking_error = 0.1\n')
    assert [weights_of(desk.run(), day) for day in (318, 319)] == [{"A": 1}, {"B": 1}]
    assert (
        "bok" in open_alerts(desk, "unknown_portfolio")[0] and "no benchmark" in open_alerts(desk, "limit_unchecked")[0]
    )
