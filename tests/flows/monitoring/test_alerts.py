"""Replays with planted faults."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import polars as pl
import pytest

import flows.monitoring.delivery
from covmodels.evaluation import confidence_set_p_values, diebold_mariano
from flows.job.turn import open_job
from flows.monitor import rank_and_test
from tests.flows.desk import simulated_prices

PRICES = simulated_prices(520, "ABCDE")
DAYS = PRICES["date"].to_list()
SETTINGS = '[forecast]\nmodels = ["sample", "iewma_10", "iewma_21", "iewma_63"{}]\n'
SETTINGS += 'horizons = [1, 21]\nwarm_up = 0\nwindow = "expanding"\n'
PLANTED = """
import numpy as np
from covmodels import Fit, Model

class Planted(Model):
    def __init__(self, factor):
        self.factor = factor

    def fit(self, window):
        truth = 0.5e-4 * (np.eye(window.n_assets) + 1)
        return Fit.flat(truth * (self.factor if 460 <= window.n_periods < 500 else 1))
"""


def with_planted_model(desk, factor, settings=SETTINGS):
    (desk.root / "planted.py").write_text(PLANTED)
    desk.configure(settings.format(', "oracle"') + f'[models.oracle]\nclass = "planted:Planted"\nfactor = {factor}\n')
    return desk.put(PRICES)


def spells(desk):
    return desk.sql("select kind, subject, as_of, resolved_on from alerts where severity <> 'info' order by all").rows()


def test_a_quiet_replay_raises_nothing_and_ranks_on_common_dates(desk):
    desk.configure(SETTINGS.format("") + "[portfolios.book]\nA = 1\nB = -0.5\n")
    desk.put(PRICES).backfill(DAYS[400], DAYS[470])
    desk.configure(SETTINGS.format(', "ewma"') + "[portfolios.book]\nA = 1\nB = -0.5\n")
    desk.backfill(DAYS[471], DAYS[-1])
    assert spells(desk) == []

    scores = desk.sql("from scores where horizon = 1 and loss = 'qlike' and as_of >= ? order by as_of", DAYS[471])
    losses = scores.pivot("model", index="as_of", values="value").drop("as_of")
    board = desk.sql("from leaderboard where horizon = 1 and loss = 'qlike' order by rank")
    assert dict(board.select("model", "value").rows()) == pytest.approx(losses.mean().row(0, named=True))
    assert board["value"].is_sorted() and set(board["n_dates"]) == {48}
    ewma = board.filter(model="ewma").row(0, named=True)
    assert ewma["statistic_against_combined"] == pytest.approx(
        diebold_mariano(losses["ewma"], losses["combined"]).statistic
    )
    p_values = confidence_set_p_values(losses.select(sorted(losses.columns)).to_numpy(), 10, 500)
    assert board.sort("model")["confidence_p_value"].to_list() == p_values.tolist()
    assert board.sort("model")["in_confidence_set"].to_list() == (p_values > 0.1).tolist()

    returns = np.diff(np.log(PRICES.select("A", "B").to_numpy()), axis=0)[400:] @ [1, -0.5]
    forecast = "select portfolio_volatility(map {'A': 1, 'B': -0.5}, 1, ?)"
    standardised = returns / np.array([desk.value(forecast, day) for day in DAYS[400:-1:17]]).repeat(17) * np.sqrt(252)
    outcomes = desk.sql("from portfolio_outcomes where portfolio = 'book' and horizon = 1 order by as_of")
    exact = (outcomes["log_return"] / outcomes["forecast_annualised_volatility"]).to_numpy() * np.sqrt(252)
    np.testing.assert_allclose(exact[::17], standardised[::17])
    found = desk.sql(
        "select bias, breach_rate from calibration where portfolio = 'book' and horizon = 1 and var_level = 0.95"
    )
    assert found.row(0) == pytest.approx((np.sqrt(np.mean(exact**2)), np.mean(exact < -1.6449)))


def test_a_member_multiplied_by_four_loses_its_weight_at_every_horizon(desk):
    with_planted_model(desk, 4).backfill(DAYS[400], DAYS[505])
    weight = "select weight from weights where model = 'oracle' and as_of = ? order by horizon"
    assert min(desk.column(weight, DAYS[459])) > 0.15
    assert desk.column(weight, DAYS[460]) == desk.column(weight, DAYS[499]) == [0, 0]
    assert spells(desk) == [("model_outlier", "oracle", DAYS[460], DAYS[500])]


def test_a_model_that_keeps_failing_is_one_alert(desk):
    with_planted_model(desk, "nan").backfill(DAYS[458], DAYS[468])
    assert spells(desk) == [("model_failing", "oracle", DAYS[462], None)]


def test_a_feed_that_stops_is_one_alert_and_then_the_asset_leaves(desk):
    desk.configure(SETTINGS.format(""))
    desk.put(PRICES.with_columns(pl.when(pl.col("date") <= DAYS[460]).then("E"))).backfill(DAYS[458], DAYS[475])
    assert spells(desk) == [
        ("asset_left_out", "universe", DAYS[471], None),
        ("stale_feed", "daily", DAYS[461], DAYS[471]),
    ]


def test_an_asset_with_holidays_of_its_own_may_miss_two_days(desk):
    desk.configure(SETTINGS.format(""))
    closed = pl.col("date").is_in([DAYS[400], *DAYS[461:465]])
    desk.put(PRICES.with_columns(pl.when(~closed).then("E"))).backfill(DAYS[458], DAYS[468])
    assert spells(desk) == [("stale_feed", "daily", DAYS[463], DAYS[465])]


@pytest.mark.parametrize(
    ("factor", "kinds"), [(3, {"risk_underforecast", "forecast_leap"}), (0.25, {"risk_overforecast"})]
)
def test_a_change_of_volatility_raises_the_right_alerts(desk, factor, kinds):
    logs = np.log(PRICES.drop("date").to_numpy())
    logs[460:] = logs[460] + factor * (logs[460:] - logs[460])
    desk.configure(SETTINGS.format(""))
    desk.put(PRICES.select("date").hstack(pl.DataFrame(np.exp(logs), list("ABCDE")))).backfill(DAYS[435], DAYS[490])
    raised = spells(desk)
    assert {kind for kind, subject, *_ in raised if subject != "sample"} == kinds
    assert all(day > DAYS[460] for _, _, day, _ in raised)
    assert sum(kind.startswith("risk") for kind, *_ in raised) <= 2


def test_combined_falling_out_of_the_confidence_set_is_one_alert(desk):
    desk.configure(SETTINGS.format(""))
    desk.put(PRICES).backfill(DAYS[480], DAYS[-1])
    with open_job(desk.root, "test") as job:
        job.db.run("update result.scores set value = value + 1 where model = 'combined' and horizon = 1")
        rank_and_test(str(desk.root), DAYS[-1])
    assert [spell[:2] for spell in spells(desk.run()) if spell[0] != "stale_data"] == [
        ("combined_outranked", "horizon 1")
    ]


def test_alerts_reach_prefect_and_the_webhook_once_and_a_failed_delivery_is_tried_again(desk, monkeypatch):
    bodies, events, statuses = [], [], [500, 200]

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append((self.path, json.loads(self.rfile.read(int(self.headers["content-length"])))))
            self.send_response(statuses.pop(0))
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("TOKEN", "s3cret")
        monkeypatch.setattr(flows.monitoring.delivery, "emit_event", lambda name, *rest, **options: events.append(name))
        desk.configure(
            SETTINGS.format("") + f'[monitor]\nwebhook = "http://127.0.0.1:{server.server_port}/${{TOKEN}}"\n'
        )
        desk.put(PRICES).run()
        assert "answered 500" in desk.value("select message from alerts where kind = 'webhook_failed' and is_open")
        desk.run().run()
        server.shutdown()

    assert len(bodies) == 2 and bodies[0] == bodies[1] and bodies[0][0] == "/s3cret"
    assert {alert["kind"] for alert in bodies[1][1]["alerts"]} == {"no_rate", "stale_data"}
    assert events.count("covcast.alert.stale_data") == 1
    assert set(desk.column("select status from runs")) == {"ok"}
    assert not desk.value("select is_open from alerts where kind = 'webhook_failed'")
    assert b"s3cret" not in desk.workspace.store.read_bytes()
