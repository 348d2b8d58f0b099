"""A change of settings earns its weights by a replay, and replaces nothing unasked."""

import pytest
from polars.testing import assert_frame_equal

from flows import read_forecast
from tests.flows.cleaning.daily.looking import obey, open_alerts
from tests.flows.desk import QUICK, simulated_prices

PRICES = simulated_prices(403)
DAYS = PRICES["date"].to_list()
USUAL = QUICK.replace("warm_up = 0", "warm_up = 60")
WEEKLY = USUAL + '[universe]\nfrequency = "weekly"\nmin_history = 20\n'
CHANGES = {
    "the window from 1260 to 100": USUAL + "window = 100\n",
    "the horizons from [1, 5] to [1, 10]": USUAL.replace("[1, 5]", "[1, 10]"),
    "the models (shrinkage added)": USUAL.replace('"sample"', '"sample", "shrinkage"'),
    "the currency from each asset's own to USD": USUAL + '[universe]\ncurrency = "USD"\n',
}
NEWEST_WEIGHTS = "from weights where as_of = (select any_value(as_of) from latest_forecast) order by all"


@pytest.mark.parametrize("words", CHANGES)
def test_the_night_after_a_change_equals_a_first_run_and_replaces_nothing(new_desk, words):
    desk = new_desk(USUAL).put(PRICES).backfill(DAYS[-40], DAYS[-12], 3)
    before, scores = desk.issued(), desk.sql("from scores")
    desk.configure(CHANGES[words])
    desk.run(DAYS[-1])
    fresh = new_desk(CHANGES[words]).put(PRICES).run()

    for query in (NEWEST_WEIGHTS, "from latest_forecast order by all"):
        assert_frame_equal(desk.sql(query), fresh.sql(query), rel_tol=1e-9, abs_tol=1e-12)
    assert min(desk.column("select n_dates from leaderboard")) >= 11
    assert {*desk.column("select model from leaderboard")} == {*fresh.column("select model from leaderboard")}
    for then, now in zip(before, desk.issued(DAYS[-2]), strict=True):
        assert_frame_equal(then, now)
    assert {*desk.column("select as_of from scores")} <= {*before[0]["as_of"]}
    assert scores.join(desk.sql("from scores"), on=scores.columns, how="anti").is_empty()
    assert words in open_alerts(desk, "setup_changed")[0]
    said = desk.value("select message from runs order by started_at desc limit 1")
    assert words in said and "Replayed 12 dates" in said


def test_a_change_on_an_issued_date_offers_a_command_that_gives_exactly_a_first_runs_forecast(new_desk):
    desk, changed = new_desk(USUAL).put(PRICES).run(), USUAL + "window = 100\n"
    desk.configure(changed)
    assert desk.run().column("select distinct window_length > 100 from origins") == [True]
    assert desk.value("select count(*) > 0 from leaderboard")
    obey(desk, open_alerts(desk, "setup_changed")[0])
    fresh = new_desk(changed).put(PRICES).run()
    for query in (NEWEST_WEIGHTS, "from latest_forecast order by all", "from leaderboard order by all"):
        assert_frame_equal(desk.sql(query), fresh.sql(query), rel_tol=1e-9, abs_tol=1e-12)


def test_changing_back_closes_the_alert_and_needs_no_replay(new_desk):
    desk = new_desk(USUAL).put(PRICES[:-2]).run()
    desk.configure(USUAL + "window = 100\n")
    assert open_alerts(desk.put(PRICES[:-1]).run(), "setup_changed")
    desk.configure(USUAL)
    assert not open_alerts(desk.put(PRICES).run(), "setup_changed")
    assert "Replayed" not in desk.value("select message from runs order by started_at desc limit 1")
    assert min(desk.column("select n_dates from leaderboard")) >= 11


def test_weekly_settings_give_a_weekly_forecast_though_later_days_were_issued(new_desk):
    friday, wednesday = DAYS[-4], DAYS[-1]
    desk = new_desk(USUAL).put(PRICES[:-3]).run().put(PRICES).run()
    desk.configure(WEEKLY)
    [message] = open_alerts(desk.run(), "setup_changed")
    assert "the frequency from daily to weekly" in message and f"replaces the forecast of {friday}" in message
    obey(desk, message)

    weekly = read_forecast(new_desk(WEEKLY).put(PRICES).run().root)
    assert read_forecast(desk.root).to_numpy() == pytest.approx(weekly.to_numpy(), rel=1e-9)
    for source in ("latest_forecast", "forecast_matrix(1)", "leaderboard"):
        assert desk.value(f"select distinct as_of from {source}") == friday
    kinds = desk.sql("select frequency, is_superseded from origins where as_of >= ? order by as_of", friday).rows()
    assert kinds == [("weekly", False), *[("daily", True)] * 3]
    assert read_forecast(desk.root, as_of=wednesday).attrs["as_of"] == wednesday

    desk.configure(USUAL)
    assert desk.run().value("select distinct as_of from latest_forecast") == wednesday
    assert not open_alerts(desk, "setup_changed")
