"""What a night stores, and what can never change it."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import covmodels.engine.mixing
from flows import CovcastError, read_forecast
from flows.workspace.errors import UsageError
from tests.flows.desk import QUICK, simulated_prices

PRICES = simulated_prices()
DAYS = PRICES["date"].to_list()
RETURNS = np.diff(np.log(PRICES.drop("date").to_numpy()), axis=0)
LAM = '[forecast]\nmodels = ["inverse_mse", "dcc", "ewma"]\nhorizons = [1, 5]\nwindow = 250\nwarm_up = 0\n'


def assert_same(frames, others):
    for frame, other in zip(frames, others, strict=True):
        assert frame.height
        assert_frame_equal(frame, other, check_exact=True)


def matrix(desk, view, day, horizon, condition):
    query = f"select covariance from {view} where as_of = ? and horizon = ? and {condition} order by asset_i, asset_j"
    return np.reshape(desk.column(query, day, horizon), (3, 3))


def test_a_stored_forecast_equals_a_slow_calculation_from_the_price_file(desk):
    desk.configure(QUICK + "window = 100\n")
    desk.put(PRICES).run(DAYS[300])

    window, total, mass = RETURNS[200:300] - RETURNS[200:300].mean(axis=0), np.zeros((3, 3)), 0
    for row in window:
        total, mass = 0.94 * total + np.outer(row, row), 0.94 * mass + 1
    np.testing.assert_allclose(read_forecast(desk.root, 5, model="ewma"), 5 * total / mass, rtol=1e-10)
    np.testing.assert_allclose(read_forecast(desk.root, 1, model="sample"), np.cov(window.T, bias=True), rtol=1e-10)
    assert desk.volatilities("ewma", 5)["B"] == pytest.approx(np.sqrt(252 * total[1, 1] / mass))


def test_a_forecast_is_scored_only_once_its_horizon_has_passed_and_against_the_days_after_it(desk):
    desk.put(PRICES).run(DAYS[300]).run(DAYS[304])
    assert desk.column("select distinct horizon from scores") == [1]
    desk.run(DAYS[305])

    realised, forecast = (
        RETURNS[300:305].T @ RETURNS[300:305],
        matrix(desk, "forecasts", DAYS[300], 5, "model = 'ewma'"),
    )
    np.testing.assert_allclose(matrix(desk, "realised", DAYS[300], 5, "proxy = 'daily'"), realised, rtol=1e-10)
    inverse = np.linalg.inv(forecast)
    weights = inverse.sum(axis=0) / inverse.sum()
    assert dict(
        desk.sql("select loss, value from scores where horizon = 5 and model = 'ewma'").rows()
    ) == pytest.approx(
        {
            "qlike": (np.log(np.linalg.det(forecast / 5)) + np.trace(inverse @ realised)) / 3,
            "mse": np.mean((forecast - realised) ** 2),
            "min_variance": weights @ realised @ weights,
        },
        rel=1e-10,
        abs=0,
    )


def test_later_prices_change_nothing_stored_for_a_date(new_desk):
    is_later = pl.col("date") > DAYS[330]
    # Before the date, a gap and a spike whose ends only later prices could reveal.
    prices = PRICES.with_columns(
        pl.when(~pl.col("date").is_between(DAYS[328], DAYS[333])).then("A"),
        pl.col("B") * pl.when(pl.col("date") == DAYS[330]).then(1.5).otherwise(1),
    )
    changed = prices.with_columns(
        pl.col("A", "B") * pl.when(is_later).then(1.5).otherwise(1), NEW=pl.when(is_later).then("C")
    )
    desks = [new_desk(LAM).put(data) for data in (prices, changed, prices.filter(~is_later))]
    for desk in desks:
        desk.backfill(DAYS[300], DAYS[345], every=3)
    assert desks[0].value("select max(weight) - min(weight) from weights where as_of = ?", DAYS[330]) > 0.05
    for other in desks[1:]:
        assert_same(desks[0].issued(DAYS[330]), other.issued(DAYS[330]))


def test_a_backfill_equals_the_same_dates_run_night_by_night(new_desk):
    at_once, nightly = new_desk(LAM).put(PRICES).backfill(DAYS[300], DAYS[324], every=2), new_desk(LAM)
    for last in range(300, 325, 2):
        nightly.put(PRICES.head(last + 1)).run(DAYS[last])
    assert_same(at_once.issued() + at_once.scored(), nightly.issued() + nightly.scored())


def test_a_second_run_changes_nothing_and_only_force_replaces_a_forecast(desk):
    desk.configure(LAM.replace("warm_up = 0", "warm_up = 60"))
    desk.put(PRICES).run()
    before, alerts = desk.issued() + desk.scored(), desk.sql("from alerts order by all")
    desk.run()
    assert_same([*before, alerts], [*desk.issued(), *desk.scored(), desk.sql("from alerts order by all")])
    desk.backfill(DAYS[339], DAYS[-1], every=5, force=True)
    assert_same(before, desk.issued() + desk.scored())

    desk.put(PRICES.with_columns(pl.col("A") * pl.when(pl.col("date") == DAYS[-1]).then(1.04).otherwise(1))).run()
    assert_same(before[:3], desk.issued())
    desk.run(force=True)
    assert not desk.issued()[0].equals(before[0])
    assert_same([frame.filter(pl.col("as_of") < DAYS[-1]) for frame in before[:3]], desk.issued(DAYS[-2]))
    forced, message = desk.sql("select forced, message from runs order by started_at desc").row(0)
    assert forced and "replaced" in message


def test_the_first_run_warms_up_and_its_weights_explain_the_published_matrix(desk):
    desk.configure(QUICK.replace("warm_up = 0", "warm_up = 100"))
    desk.put(PRICES).run()

    assert desk.column("select distinct as_of from weights order by 1") == DAYS[299::5]
    assert desk.value("select max(weight) - min(weight) from weights where as_of = ?", DAYS[-1]) > 0.05
    gap = """select max(abs(mixed / covariance - 1)) from latest_forecast join (
        select as_of, horizon, asset_i, asset_j, sum(weight * covariance) as mixed
        from forecasts join weights using (as_of, horizon, model) group by all)
        using (as_of, horizon, asset_i, asset_j)"""
    assert desk.value(gap) < 1e-12
    assert "rate is zero" in desk.value("select message from alerts where kind = 'no_rate'")


def test_inverse_mse_weighs_each_element_by_matured_errors_only(desk):
    desk.configure(LAM)
    desk.put(PRICES).backfill(DAYS[300], DAYS[312])
    members, last = ("moving_average", "ewma_weekly", "ogarch"), DAYS[312]
    errors = np.zeros((3, 3, 3))
    for origin in range(300, 308):
        realised = RETURNS[origin : origin + 5].T @ RETURNS[origin : origin + 5]
        errors += [
            (matrix(desk, "forecasts", DAYS[origin], 5, f"model = '{name}'") - realised) ** 2 for name in members
        ]
    tonight = np.array([matrix(desk, "forecasts", last, 5, f"model = '{name}'") for name in members])
    expected = np.sum(tonight / errors, axis=0) / np.sum(1 / errors, axis=0)
    np.testing.assert_allclose(matrix(desk, "forecasts", last, 5, "model = 'inverse_mse'"), expected, rtol=1e-9)


def test_missed_days_run_once_each(desk):
    desk.put(PRICES.head(390)).run().put(PRICES).run()
    assert desk.column("select as_of from fits where model = 'ewma'") == DAYS[389:]


def test_every_default_model_runs_or_says_why_not_and_is_ranked(desk):
    desk.configure("[forecast]\nwarm_up = 10\nhorizons = [1, 5]\n")
    desk.put(simulated_prices(1300, assets="ABCD")).run()
    fits = desk.sql("from fits where as_of = (select max(as_of) from fits)")
    assert fits.filter(pl.col("status").is_in(["skipped", "failed"])).select("model", "message").rows() == [
        ("bekk", "above 3 assets it runs only if forecast.models names it")
    ]
    ranked = desk.column("select model from leaderboard where horizon = 1 and loss = 'qlike'")
    assert set(ranked) == set(fits["model"]) - {"bekk"} | {"combined", "equal", "inverse_mse"}
    assert len(ranked) == 32


def test_a_model_that_does_not_suit_the_window_is_skipped_with_the_reason(desk):
    desk.configure('[forecast]\nmodels = ["figarch_dcc", "ewma", "har_drd"]\nwarm_up = 0\n')
    desk.put(PRICES.head(150)).run()
    reasons = dict(desk.sql("select model, message from fits where status = 'skipped'").rows())
    assert "window has 149" in reasons["figarch_dcc"] and "no realised" in reasons["har_drd"]


def test_warm_up_dates_that_no_model_suits_do_not_cost_the_night(desk):
    desk.configure('[forecast]\nmodels = ["dcc"]\n')
    desk.put(PRICES.head(121)).run()
    assert desk.column("select distinct as_of from weights order by 1") == DAYS[100:121:5]
    assert "20 earlier dates got no forecast" in desk.value("select message from runs")


def test_a_new_window_or_definition_is_recorded_and_never_ranked_with_the_old(desk, new_desk):
    variant = '[models.mine]\nfamily = "ewma"\ndecay = {}\n'
    variant += '[forecast]\nmodels = ["mine", "sample"]\nhorizons = [1]\nwarm_up = 0\nwindow = {}\n'
    desk.configure(variant.format(0.9, 100))
    desk.put(PRICES).backfill(DAYS[300], DAYS[325])
    desk.configure(variant.format(0.99, 100))
    desk.backfill(DAYS[326], DAYS[330])
    assert dict(desk.sql("select model, n_dates from leaderboard").rows()) == {
        "sample": 30,
        "equal": 30,
        "combined": 30,
    }

    desk.configure(variant.format(0.99, 200))
    desk.backfill(DAYS[331], DAYS[334])
    assert set(desk.column("select n_dates from leaderboard")) == {3}
    assert desk.value("select count(distinct setup) from scores") == 2
    assert "window from 100 to 200" in desk.value("select message from alerts where kind = 'setup_changed'")
    fresh = new_desk(variant.format(0.99, 200)).put(PRICES).backfill(DAYS[331], DAYS[334])
    weights = f"from weights where as_of = '{DAYS[334]}' order by model"
    assert_frame_equal(desk.sql(weights), fresh.sql(weights), check_exact=True)
    assert desk.column("select distinct settings->>'$.forecast.window' from runs order by 1") == ["100", "200"]


def test_a_large_universe_keeps_members_outside_the_store_until_they_are_scored(new_desk, monkeypatch):
    settings = QUICK.replace("[1, 5]", "[1, 10]")
    small = new_desk(settings).put(PRICES).backfill(DAYS[300], DAYS[322])
    monkeypatch.setattr(covmodels.engine.mixing, "LARGE_UNIVERSE", 2)
    large = new_desk(settings).put(PRICES).backfill(DAYS[300], DAYS[311]).backfill(DAYS[312], DAYS[322])

    assert large.sql("select model, count(distinct as_of) from forecasts group by 1").rows() == [("combined", 23)]
    # `combined` also learns from the longer horizon, whose members are scored less often.
    at_one_day = "from scores where horizon = 1 and model <> 'combined' order by all"
    assert_frame_equal(small.sql(at_one_day), large.sql(at_one_day), rel_tol=1e-12, abs_tol=0)
    early = f"from weights where as_of <= '{DAYS[310]}' order by all"
    assert_frame_equal(small.sql(early), large.sql(early), rel_tol=1e-12, abs_tol=0)
    assert (
        large.column("select distinct as_of from scores where horizon = 10 and model = 'ewma' order by 1")
        == DAYS[300:311:5]
    )
    waiting = sorted(path.name.rsplit("-", 1)[0] for path in large.workspace.working.iterdir())
    assert waiting == [f"{DAYS[315]}-10", f"{DAYS[320]}-10", f"{DAYS[322]}-1"]


@pytest.mark.parametrize(
    ("settings", "as_of", "error", "words"),
    [
        (QUICK, DAYS[20], CovcastError, "too short.*20 returns, and 60 are needed.*longer history"),
        (QUICK, date(2020, 7, 4), CovcastError, "no data for 2020-07-04.*nearest earlier one is 2020-07-03"),
        (QUICK, date(2031, 1, 6), CovcastError, "no data for 2031-01-06"),
        ('[forecast]\nmodels = ["dccc"]', None, UsageError, "unknown model 'dccc'; did you mean 'dcc'"),
        ("[forecast]\nwindw = 5", None, UsageError, "forecast.windw; did you mean 'window'"),
        ('[models.x]\nfamily = "ccc"\nvolatility = "arch"', None, UsageError, "models.x.*did you mean 'garch'"),
        ('[models.x]\nclass = "nowhere:X"', None, UsageError, "no nowhere.py in the workspace"),
        ('[models.dcc]\nfamily = "ccc"', None, UsageError, "name is taken"),
        ('[forecast]\nmodels = ["har_drd"]', None, CovcastError, "No model gave a forecast.*no realised"),
    ],
)
def test_a_mistake_names_its_cause_and_loses_nothing(desk, settings, as_of, error, words):
    before = desk.put(PRICES).run(DAYS[-2]).issued(DAYS[-2])
    desk.configure(settings)
    with pytest.raises(error, match=words):
        desk.run(as_of)
    assert_same(before, desk.issued(DAYS[-2]))


def test_an_empty_inbox_says_where_prices_go(desk):
    with pytest.raises(CovcastError, match="inbox/daily/ is empty"):
        desk.run()
