"""The simulated demo, cut to its last year and a quarter."""

from datetime import date

import polars as pl
from pytest import approx

from covmodels.models.catalogue import CATALOGUE
from flows.demo import simulation


def test_every_feed_and_model_runs_and_recovers_the_truth(new_desk, monkeypatch):
    monkeypatch.setattr(simulation, "_DAYS_OF_OPTIONS", 40)
    desk = new_desk(simulation.SETTINGS.replace("warm_up = 250", "warm_up = 0"))
    simulation.write_market(desk.workspace, date(2023, 4, 3))
    desk.run()
    ran = set(desk.column("select model from fits where status in ('ok', 'fallback')"))
    assert set(CATALOGUE) - ran == {"bekk", "figarch_dcc", "adcc", "dcc_t"}
    from_feeds = [name for name, entry in CATALOGUE.items() if entry.feed != "daily"]
    assert set(desk.column("select status from fits where list_contains(?, model)", from_feeds)) == {"ok"}
    counts = dict(desk.sql("select rule, sum(n_ticks)::int from tick_counts group by 1").rows())
    assert counts["zero_price"] > 0 and 1e-4 < counts["outlier"] / counts["kept"] < 2e-3

    truth = pl.read_parquet(desk.root / "truth.parquet").rename({"covariance": "truth"})
    days = desk.sql("from realised_daily").join(truth, on=["date", "asset_i", "asset_j"])
    assert days.height == truth.height
    # A fifth of the variance comes overnight, and uneven trading takes a little of each covariance.
    share = pl.col("covariance").sum() / pl.col("truth").sum()
    for i, j, own in days.group_by("asset_i", "asset_j").agg(share).rows():
        assert own == approx(0.79, abs=0.03) if i == j else 0.6 < own < 0.8
    variances = days.filter(pl.col("asset_i") == pl.col("asset_j"))
    assert variances.select(pl.corr(pl.col("covariance").log(), pl.col("truth").log())).item() > 0.9

    today = truth.filter(date=truth["date"].max())
    forecast = desk.sql("from latest_forecast where horizon = 1").join(today, on=["asset_i", "asset_j"])
    assert forecast["covariance"].sum() == approx(forecast["truth"].sum(), rel=0.35)
    implied = desk.sql("select date, asset as asset_i, variance, beta from implied_moments where horizon = 1")
    implied = implied.join(variances, on=["date", "asset_i"])
    assert implied["variance"].sum() / implied["truth"].sum() == approx(1.2, abs=0.1)
    betas = dict(implied.group_by("asset_i").agg(pl.col("beta").mean()).rows())
    assert betas == approx({"SIM_A": 0.7, "SIM_B": 0.9, "SIM_C": 1.1, "SIM_D": 1.3, "SIM_INDEX": 1}, rel=0.1)
