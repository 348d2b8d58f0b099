"""Each figure of a portfolio, against a plain calculation from the stored matrix."""

import json
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from covmodels.risk.tails import tails
from flows import read_forecast
from flows.store.database import StoreError
from tests.flows.cleaning.daily.looking import open_alerts, type_in
from tests.flows.desk import QUICK, Desk
from tests.flows.direct import bypass_prefect, fit_inline
from tests.flows.hostile import NAMES
from tests.flows.portfolios.books import DAYS, NEWEST, PRICES, positions

SETTINGS = QUICK + '[universe]\nmarket = "INDEX"\n[benchmarks]\nbook = "model"\nmodel = "INDEX"\n'
OLD, BOOK, MODEL = {"A": 0.5, "B": 0.5}, {"A": 0.7, "B": 0.4, "C": -0.3, "CASH": 0.2}, {"A": 0.25, "D": 0.75}
HELD = positions(
    "weight", (290, "book", OLD), (319, "book", BOOK), (0, "model", MODEL), *((0, name, OLD) for name in NAMES)
)
RETURNS = np.log(PRICES.to_pandas().set_index("date")).diff().iloc[1:]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        bypass_prefect(patch)
        fit_inline(patch)
        desk = Desk(
            tmp_path_factory.mktemp("risk"), SETTINGS + "[limits.book]\nvolatility = 0.05\ntracking_error = 0.9\n"
        )
        desk.put(PRICES).put(HELD, feed="positions").put("asset,Sector\nA,tech\nB,tech\nC,=oil\n", feed="assets")
        return desk.backfill(DAYS[285], DAYS[-1])


def vector(held):
    return pd.Series(held).reindex([*"ABCD"], fill_value=0.0)


def matrix(desk, horizon=5, day=-1):
    return read_forecast(desk.root, horizon, as_of=DAYS[day], annualised=True)


def volatility(covariance, held):
    return np.sqrt(vector(held) @ covariance @ vector(held))


def of_book(desk, view, columns):
    return desk.sql(f"select {columns} from {view} where {NEWEST} and horizon = 5 and portfolio = 'book'").rows()


def test_risk_and_its_parts(desk):
    covariance, book, model = matrix(desk), vector(BOOK), vector(MODEL)
    total, active = volatility(covariance, book), volatility(covariance, book - model)
    [found] = of_book(desk, "portfolio_risk", "annualised_volatility, tracking_error, beta, covered_share")
    assert found == pytest.approx((total, active, book @ covariance @ model / (model @ covariance @ model), 1))

    parts, active_parts = book * (covariance @ book) / total, (book - model) * (covariance @ (book - model)) / active
    assert dict(of_book(desk, "position_risk", "asset, contribution")) == pytest.approx({**parts, "CASH": 0})
    assert dict(of_book(desk, "position_risk", "asset, active_contribution")) == pytest.approx(
        {**active_parts, "CASH": 0}
    )
    assert dict(of_book(desk, "position_risk", "asset, weight")) == BOOK | {"D": 0}
    by_sector = {"tech": parts["A"] + parts["B"], "=oil": parts["C"], None: 0}
    assert dict(of_book(desk, "risk_by_label", "value, contribution")) == pytest.approx(by_sector)


def test_the_parts_add_up_on_every_date(desk):
    sums = desk.sql("""
        select *, annualised_volatility - lag(annualised_volatility)
            over (partition by portfolio, horizon order by as_of) as step
        from portfolio_risk natural join (
            select as_of, horizon, portfolio, sum(contribution) c, sum(active_contribution) a
            from position_risk group by all
        ) natural left join (select as_of, horizon, portfolio, sum(change) as change from risk_change group by all)""")
    assert sums.height == 2 * (30 + 35 * 6)
    for whole, parts in (("annualised_volatility", "c"), ("tracking_error", "a"), ("step", "change")):
        np.testing.assert_allclose(sums[whole].to_numpy(), sums[parts].to_numpy(), atol=1e-12)


def test_the_causes_of_a_change(desk):
    before, after = matrix(desk, day=-2), matrix(desk)
    growth = np.outer(*[np.sqrt(np.diag(after) / np.diag(before))] * 2)
    steps = [volatility(own, OLD) for own in (before, before * growth, after / growth, after)]
    assert dict(of_book(desk, "risk_change", "cause, change")) == pytest.approx(
        {
            "positions": volatility(after, BOOK) - steps[3],
            "volatilities": (steps[1] - steps[0] + steps[3] - steps[2]) / 2,
            "correlations": (steps[2] - steps[0] + steps[3] - steps[1]) / 2,
        }
    )
    assert (
        desk.value("select max(abs(change)) from risk_change where portfolio = 'model' and cause = 'positions'") < 1e-12
    )


def test_a_benchmark_outside_the_forecast(desk):
    """Every daily volatility is 1%, and every correlation a half."""
    error, beta = desk.sql(
        f"select tracking_error, beta from portfolio_risk where {NEWEST} and portfolio = 'model' order by horizon"
    ).row(0)
    assert error == pytest.approx(np.sqrt(252 * 0.5e-4 * (1 + 0.25**2 + 0.75**2)), rel=0.2)
    assert beta == pytest.approx(0.5, abs=0.15)
    assert desk.column("select distinct asset from portfolio_betas('model', 1) order by 1") == [*"ABCD"]
    assert desk.value("select portfolio_stress('model', map {'INDEX': -0.1}, 1)") == pytest.approx(-0.1 * beta)


def test_tails_outcomes_and_their_backtest(desk):
    deviation = volatility(matrix(desk), BOOK) * np.sqrt(5 / 252)
    expected = tails(RETURNS[[*"ABCD"]].to_numpy(), vector(BOOK).to_numpy()[:, None], np.array([deviation]), 5)
    assert np.array(sorted(of_book(desk, "tail_risk", "level, value_at_risk, expected_shortfall")))[
        :, 1:
    ] == pytest.approx(np.hstack(expected))

    record = desk.sql("from tail_risk where portfolio = 'book' and horizon = 1 and level = 0.95 order by as_of")[:-1]
    losses = -(np.expm1(RETURNS[[*"ABCD"]]) @ vector(OLD)).to_numpy()[290:]
    assert record["realised_loss"].to_numpy() == pytest.approx(losses)
    tested = desk.sql(
        "select n_dates, n_breaches from tail_backtest where portfolio = 'book' and horizon = 1 and level = 0.95"
    )
    assert tested.rows() == [(29, np.sum(losses > record["value_at_risk"].to_numpy()))]
    outcome = desk.sql("from portfolio_outcomes where portfolio = 'book' and horizon = 5 and as_of = ?", DAYS[300]).row(
        0, named=True
    )
    ahead = RETURNS[[*"ABCD"]].iloc[300:305] @ vector(OLD)
    assert (outcome["log_return"], outcome["realised_annualised_volatility"]) == pytest.approx(
        (ahead.sum(), np.sqrt(252 * np.mean(ahead**2)))
    )


def test_the_macros_take_names_cash_trades_and_shocks(desk):
    covariance = matrix(desk)
    for holdings in ("'book'", f"map {BOOK}"):
        assert desk.value(f"select portfolio_volatility({holdings}, 5)") == pytest.approx(volatility(covariance, BOOK))
    earlier = desk.value("select portfolio_volatility('book', 5, on_date := ?)", DAYS[300])
    assert earlier == pytest.approx(volatility(matrix(desk, day=300), OLD))
    assert desk.value("select portfolio_volatility(?, 5)", NAMES[1]) == pytest.approx(volatility(covariance, OLD))
    assert desk.value("select sum(share) from risk_contributions('book', 5)") == pytest.approx(1)

    trade = desk.sql(
        "select volatility_before, volatility_after from trade_impact('book', map {'A': -0.2, 'D': 0.2}, 5)"
    )
    assert trade.row(0) == pytest.approx([volatility(covariance, own) for own in (BOOK, BOOK | {"A": 0.5, "D": 0.2})])

    shocks = pd.Series({"A": -0.1, "C": 0.02, "D": -0.05})
    moves = covariance[shocks.index] @ np.linalg.solve(covariance.loc[shocks.index, shocks.index], shocks)
    stressed = desk.sql(f"select asset, expected_move from stress_moves('book', map {shocks.to_dict()}, 5)")
    assert dict(stressed.rows()) == pytest.approx(moves.drop("D").to_dict())
    assert desk.value(f"select portfolio_stress('book', map {shocks.to_dict()}, 5)") == pytest.approx(
        moves @ vector(BOOK)
    )

    loss = -sum(BOOK[asset] * (PRICES[asset][120] / PRICES[asset][99] - 1) for asset in "ABC")
    assert desk.sql("from past_loss('book', ?, ?)", DAYS[100], DAYS[120]).row(0) == (pytest.approx(loss), 1, [])
    assert desk.sql("from past_loss(map {'A': 0.75, 'Z': 0.25}, ?, ?)", DAYS[100], DAYS[120]).row(0)[1:] == (
        0.75,
        ["Z"],
    )


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("select portfolio_volatility('nobody', 5)", "no portfolio nobody"),
        ("select portfolio_volatility('book', 5, on_date := '2021-02-10')", "no portfolio book"),
        ("select portfolio_volatility('book', 7)", "no forecast has that horizon"),
        ("from trade_impact('book', map {'Z': 1}, 5)", "no forecast for Z"),
        ("select portfolio_stress('book', map {'Z': 1}, 5)", "no forecast for Z"),
        ("from past_loss('book', '1990-01-01', '1990-02-01')", "no returns between"),
    ],
)
def test_a_question_without_an_answer_is_an_error(desk, query, words):
    with pytest.raises(StoreError, match=words):
        desk.sql(query)


def test_only_a_limit_that_is_passed_is_an_alert(desk):
    [message] = open_alerts(desk, "limit_breached")
    assert f"volatility at horizon 1 is {volatility(matrix(desk, 1), BOOK):.2%}, against 5.00%" in message


def test_the_command_the_workbook_and_the_page(desk, tmp_path):
    figure, at = volatility(matrix(desk, 1), BOOK), ["-C", str(desk.root)]
    assert all(words in type_in([*at, "risk", "book"]) for words in (f"{figure:.2%}", "from positions", "tech"))
    rows = json.loads(type_in([*at, "risk", "--json", "--export", str(tmp_path / "risk.xlsx")]))
    assert {row["portfolio"] for row in rows} == {"book", "model", *NAMES}
    sheet = pl.read_excel(tmp_path / "risk.xlsx", sheet_name="portfolio_risk").filter(horizon=1)
    assert dict(sheet.select("portfolio", "annualised_volatility").rows()) == pytest.approx(
        {row["portfolio"]: row["annualised_volatility"] for row in rows}
    )
    with zipfile.ZipFile(tmp_path / "risk.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    type_in([*at, "report"])
    page = (desk.workspace.reports / "latest.html").read_text()
    assert page.index(f"{figure:.1%}") < page.index("Leaderboard") and "<b>x</b>" not in page


def test_a_portfolio_added_later_gets_the_history_of_one_that_was_always_there(new_desk):
    early, late = (new_desk(SETTINGS).put(PRICES) for _ in range(2))
    early.put(HELD, feed="positions")
    for day in DAYS[310:]:
        early.run(day)
    late.backfill(DAYS[310], DAYS[-1]).put(HELD, feed="positions").run()
    for view in ("portfolio_risk", "position_risk", "risk_change", "tail_risk", "portfolio_outcomes"):
        assert_frame_equal(
            *(own.sql(f"from {view} order by all") for own in (early, late)), rel_tol=1e-9, abs_tol=1e-12
        )
