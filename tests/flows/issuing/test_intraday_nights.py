"""Intraday prices and options in the nightly forecast."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from tests.flows.cleaning.intraday.market import (
    CORRELATION,
    DAY_VARIANCE,
    NIGHT_VARIANCE,
    chain,
    market,
    sessions,
    square,
    stored,
)

DAYS = sessions(100)
TRADES, CLOSES = market(DAYS, seconds=150, late=140)
CHAINS = pl.concat(chain(day, name, 0.2, 0.3, [30]) for day in DAYS[-12:] for name in ("A", "B", "C", "SPY"))
TRADED_ON = pl.col("timestamp").dt.date()
SHAPE = CORRELATION + (1 - CORRELATION) * np.eye(3)


def settings(*models, overnight="scale", more=""):
    chosen = f"[forecast]\nmodels = {['ewma', *models]}\nhorizons = [1, 5]\nwarm_up = 0\n"
    return f'{chosen}[intraday]\novernight = "{overnight}"\n{more}'


def supplied(desk, trades=TRADES, closes=CLOSES, chains=None):
    desk.put(closes).put(trades, "trades.parquet", "intraday")
    return desk if chains is None else desk.put(chains, "chains.parquet", "options")


def statuses(desk, day):
    return dict(desk.sql("select model, status from fits where as_of = ?", day).rows())


def late_feeds(desk):
    return set(desk.column("select subject from alerts where kind = 'stale_feed' and is_open"))


def test_the_night_is_left_out_added_or_scaled_in(new_desk):
    proxies, forecasts = {}, {}
    for overnight in ("none", "add", "scale"):
        desk = new_desk(settings("realised_average", overnight=overnight).replace("[1, 5]", "[1, 100]"))
        supplied(desk).backfill(DAYS[-2], DAYS[-1])
        proxies[overnight] = square(desk, "realised where proxy = 'intraday'")
        rows = "forecasts where model = 'realised_average' and horizon = 100 and as_of = ?"
        forecasts[overnight] = square(desk, rows, DAYS[-1]) / 100
    assert_allclose(proxies["none"], stored(desk, DAYS[-1]))
    # The grid starts at 09:35, for which the first trade after it stands in.
    opens = TRADES.filter(pl.col("timestamp").dt.date() == DAYS[-1])[6:9]["price"].to_numpy()
    night = np.log(opens / CLOSES[-2, 1:].to_numpy()[0])
    assert_allclose(proxies["add"], proxies["none"] + np.outer(night, night))
    assert_allclose(forecasts["none"], DAY_VARIANCE * SHAPE, rtol=0.1)
    assert_allclose(forecasts["add"], (DAY_VARIANCE + NIGHT_VARIANCE) * SHAPE, rtol=0.2)
    returns = np.diff(np.log(CLOSES[:, 1:].to_numpy()), axis=0)
    assert_allclose(forecasts["scale"], returns.T @ returns / len(returns), rtol=0.1)


def test_scores_use_the_intraday_proxy_only_where_it_is_complete(new_desk):
    gap = (DAYS[-2] == TRADED_ON) & (pl.col("asset") == "B")
    desk = supplied(new_desk(settings("realised_average")), TRADES.filter(~gap)).backfill(DAYS[-8], DAYS[-1])
    scored = "select distinct as_of from scores where proxy = ? and horizon = ? order by 1"
    assert desk.column(scored, "daily", 1) == DAYS[-8:-1]
    assert desk.column(scored, "intraday", 1) == [*DAYS[-8:-3], DAYS[-2]]
    assert desk.column(scored, "intraday", 5) == [DAYS[-8]]
    key = "as_of = ? and horizon = 1"
    forecast = square(desk, f"forecasts where model = 'ewma' and {key}", DAYS[-8])
    outcome = square(desk, f"realised where proxy = 'intraday' and {key}", DAYS[-8])
    qlike = (np.linalg.slogdet(forecast)[1] + np.trace(np.linalg.solve(forecast, outcome))) / 3
    query = f"select value from scores where model = 'ewma' and proxy = 'intraday' and loss = 'qlike' and {key}"
    assert desk.value(query, DAYS[-8]) == pytest.approx(qlike)
    # On the day that it did not trade, B is as risky as the others say.
    quiet = square(desk, f"forecasts where model = 'realised_average' and {key}", DAYS[-2])
    assert 0.5 < quiet[1, 1] / (DAY_VARIANCE + NIGHT_VARIANCE) < 2


def test_late_feeds_drop_out_with_an_alert_and_come_back(new_desk):
    desk = new_desk(settings("har_drd", "option_implied"))
    supplied(desk, TRADES.filter(DAYS[-2] != TRADED_ON), chains=CHAINS.filter(pl.col("date") != DAYS[-2]))
    for day, is_late in zip(DAYS[-3:], (False, True, False), strict=True):
        desk.run(day)
        weighted = set(desk.column("select model from weights where as_of = ?", day))
        assert weighted == ({"ewma"} if is_late else {"ewma", "har_drd", "option_implied"})
        assert late_feeds(desk) == ({"intraday", "options"} if is_late else set())
    assert statuses(desk, DAYS[-2]) == {"ewma": "ok", "har_drd": "skipped", "option_implied": "skipped"}


def test_ticks_under_other_names_than_the_closes_raise_an_alert(new_desk):
    renamed = TRADES.filter(DAYS[-9] <= TRADED_ON).with_columns(pl.col("asset") + ".N")
    assert late_feeds(supplied(new_desk(settings()), renamed).run()) == {"intraday"}


@pytest.mark.parametrize("overnight", ["scale", "add"])
def test_later_ticks_and_options_change_nothing(new_desk, overnight):
    day, chosen = DAYS[-4], settings("realised_average", "har_drd", "option_implied", overnight=overnight)
    then = [frame.filter(column <= day) for frame, column in ((TRADES, TRADED_ON), (CLOSES, pl.col("date")))]
    early = supplied(new_desk(chosen), *then, CHAINS.filter(pl.col("date") <= day))
    wild = market(DAYS[-3:], assets=("A", "B", "C", "NEW"), seed=9)[0].with_columns(pl.col("price") ** 2)
    late = supplied(new_desk(chosen), pl.concat([then[0], wild]), CLOSES, CHAINS)
    for desk in (early, late):
        desk.backfill(DAYS[-11], day)
    assert set(statuses(late, day).values()) == {"ok"}
    for one, other in zip([*early.issued(), *early.scored()], [*late.issued(), *late.scored()], strict=True):
        assert one.equals(other)


def test_more_assets_than_intervals_break_no_model(new_desk):
    models = ["realised_average", "cholesky_arma", "factor_arma", "har_drd"]
    trades, closes = market(DAYS[:70], assets=tuple("ABCDEFGH"), seconds=900, late=890)
    desk = new_desk(settings(*models, more='estimator = "standard"\ninterval = "2h"'))
    supplied(desk, trades, closes).run()
    assert np.linalg.matrix_rank(stored(desk, DAYS[69])) == 4
    for model in models:
        assert "iewma" not in desk.value("select message from fits where model = ?", model)
        matrix = square(desk, "forecasts where horizon = 1 and model = ?", model)
        assert np.linalg.eigvalsh(matrix)[0] > 0
        assert 0.5 < matrix.diagonal().mean() / (DAY_VARIANCE + NIGHT_VARIANCE) < 2
