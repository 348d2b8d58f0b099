"""Late listings, halts and delistings."""

import numpy as np
import polars as pl
import pytest

from tests.flows.cleaning.daily.looking import changed, history_of, log_returns, returns_of
from tests.flows.desk import simulated_prices
from tests.real_data import real

PRICES = simulated_prices(400)
A, DATES = PRICES["A"].to_numpy(), PRICES["date"].to_list()
LONG = simulated_prices(900, "ABCDE")
WITH_DCC = '[forecast]\nmodels = ["sample", "ewma", "dcc"]\nhorizons = [21]\nwarm_up = {}\n'


def test_a_move_across_a_gap_is_spread_and_unseen_from_inside_it(new_desk):
    prices = changed(PRICES, slice(390, 395), np.nan)
    prices = changed(prices, slice(395, None), A[395:] / A[395] * A[389] * 1.08)
    desk = new_desk().put(prices).backfill(DATES[392], DATES[392])
    gap = desk.sql("select log_return, span from returns where asset = 'A' and date between ? and ?", *DATES[390:396:5])
    assert gap.rows() == [(pytest.approx(np.log(1.08) / 6), 6)] * 6
    filled = history_of(desk).panel(DATES[395], ["A", "B", "C"], 300).complete[-6:, 0]
    assert filled.sum() == pytest.approx(np.log(1.08)) and filled.max() < 0.05
    then = new_desk().put(prices.head(393)).run()
    assert desk.issued()[0].equals(then.issued()[0])


def test_missing_returns_are_never_zero_and_keep_variance_and_correlation(desk):
    prices = simulated_prices(2000)
    history = history_of(desk.put(changed(prices, slice(0, 1400), np.nan)).ingest())
    filled = history.panel(prices[-1, "date"], ["A", "B", "C"], 2000).complete[:1400]
    assert filled.all() and filled[:, 0].std() == pytest.approx(0.01, rel=0.1)
    assert np.corrcoef(filled.T)[0, 1:] == pytest.approx(0.5, abs=0.1)


def test_a_hole_in_a_file_of_returns_is_unknown_rather_than_zero(new_desk):
    returns = changed(PRICES.select("date", pl.exclude("date").pct_change()), slice(200, 203), np.nan)
    desk = new_desk('[feeds.returns]\nunit = "decimal"\n').put(returns, feed="returns").ingest()
    assert returns_of(desk) == pytest.approx(np.delete(log_returns(PRICES), [199, 200, 201]))


@pytest.mark.parametrize(("setting", "needed"), [("", 60), ("[universe]\nmin_history = 100\n", 100)])
def test_a_young_asset_joins_once_it_has_the_minimum_of_history(new_desk, setting, needed):
    history = history_of(new_desk(setting).put(changed(PRICES, slice(0, 200), np.nan)).ingest())
    before, after = (history.membership(DATES[199 + needed + k]) for k in (0, 1))
    assert before.assets == ["B", "C"] and f"{needed} are needed" in before.left_out["A"]
    assert after.assets == ["A", "B", "C"]


def test_a_halted_asset_stays_ten_days_then_leaves_and_may_return(desk):
    history = history_of(desk.put(changed(PRICES, slice(300, 330), np.nan)).ingest())
    assert history.membership(DATES[309]).late == ["A"]
    assert f"no value since {DATES[299]}" in history.membership(DATES[310]).left_out["A"]
    assert "A" in history.membership(DATES[330]).assets


def test_scores_and_weights_carry_over_a_listing_and_a_delisting(desk):
    prices = changed(simulated_prices(400, "ABCD"), slice(370, None), np.nan)
    desk.put(changed(prices, slice(0, 295), np.nan, "D")).backfill(DATES[339], DATES[399], every=5)
    universes = desk.column("select string_agg(distinct asset, '' order by asset) from volatilities group by as_of")
    assert set(universes) == {"ABC", "ABCD", "BCD"}
    assert desk.value("select count(distinct as_of) from scores where horizon = 5 and model = 'combined'") == 12
    spreads = desk.column(
        "select max(weight) - min(weight) from weights where horizon = 1 group by as_of order by as_of"
    )
    assert min(spreads[-5:]) > 0


def assert_young_assets_change_nothing(new_desk, prices, old, as_of):
    """The weights of `combined` are earned over the three years of a default warm-up, on fewer dates."""
    dates = prices["date"].cast(pl.String)
    first = dates.filter(dates <= as_of)[-757]
    quick = WITH_DCC.format(0).replace("dcc", "iewma_63")
    for settings, start, models, tolerance in (
        (WITH_DCC.format(0), as_of, ("sample", "ewma", "dcc"), 1e-9),
        (quick, first, ("combined",), 0.05),
    ):
        with_young, without = (
            new_desk(settings).put(frame).backfill(start, as_of, every=21) for frame in (prices, old)
        )
        for model in models:
            found, expected = with_young.volatilities(model, 21), without.volatilities(model, 21)
            assert len(found) == prices.width - 1 > len(expected)
            assert {name: found[name] for name in expected} == pytest.approx(expected, rel=tolerance), model


def test_young_assets_do_not_shorten_the_others_windows(new_desk):
    prices = changed(changed(LONG, slice(0, 500), np.nan), slice(0, 780), np.nan, "D")
    assert_young_assets_change_nothing(new_desk, prices, prices.drop("A", "D"), str(LONG[-1, "date"]))


def test_real_late_listings(new_desk):
    prices = pl.read_csv(real("daily/late_listings.csv"), infer_schema_length=None).tail(2800)
    old = prices.select(column for column in prices if not column.null_count())
    assert_young_assets_change_nothing(new_desk, prices, old, "2015-06-30")


def test_blanking_one_history_hardly_moves_the_others(new_desk):
    whole, blanked = (
        new_desk(WITH_DCC.format(150)).put(prices).run().volatilities(horizon=21)
        for prices in (LONG, changed(LONG, slice(0, -300), np.nan))
    )
    assert blanked.pop("A") == pytest.approx(whole.pop("A"), rel=0.15)
    assert blanked == pytest.approx(whole, rel=0.05)
