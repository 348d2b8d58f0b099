"""A workspace in factor form answers as one with full matrices does."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import covmodels
from flows import CovcastError, read_factors, read_forecast
from flows.report.export import export_matrix, factor_table
from flows.report.morning import Morning
from flows.store.published import open_published
from tests.flows.desk import Desk, simulated_prices
from tests.flows.direct import bypass_prefect, fit_inline

NAMES = [f"S{k:02}" for k in range(24)]
CLOSES = simulated_prices(260, [*NAMES, "INDEX"])
CLOSES = CLOSES.with_columns(S01=pl.col("S00") * np.exp(0.001 * np.random.default_rng(1).standard_normal(260)))
DAYS = CLOSES["date"].to_list()
RETURNS = np.log(CLOSES.to_pandas().set_index("date")).diff()[1:]
FORECAST = "[forecast]\nhorizons = [1, 5]\nwarm_up = 0\nfactors_above = 20\n"
BOOK = {"S00": 0.5, "S01": -0.2, "S07": 0.7}
SETTINGS = f"""{FORECAST}[universe]\nmarket = "INDEX"\n[benchmarks]\nbook = "INDEX"
[portfolios.book]\nS00 = 0.5\nS01 = -0.2\nS07 = 0.7\n"""


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        bypass_prefect(patch)
        fit_inline(patch)
        return Desk(tmp_path_factory.mktemp("large"), SETTINGS).put(CLOSES).backfill(DAYS[-9], DAYS[-3]).run()


def square(rows):
    return rows.to_pandas().pivot(index="asset_i", columns="asset_j", values="covariance")


def test_the_library_the_views_and_the_factors_agree(large):
    *_, result = covmodels.replay(RETURNS, DAYS[-9], horizons=[1, 5], market="INDEX", factors_above=20)
    matrix = read_forecast(large.root, 5)
    assert_allclose(matrix, result.covariance(5), rtol=1e-6)
    assert large.value("select count(*) from result.cells") == 0
    for query in ("from latest_forecast where horizon = 5", "from forecast_matrix(5)"):
        assert_allclose(square(large.sql(query)), matrix, rtol=1e-12)
    loadings, specific = read_factors(large.root, 5)
    assert_allclose(loadings @ loadings.T + np.diag(specific), matrix, rtol=1e-12)
    assert loadings.attrs["volatility_error"] == 0
    newest = "where horizon = 5 and as_of = (select max(as_of) from origins) order by asset"
    rows = (
        large.sql(f"from factor_loadings {newest}").to_pandas().pivot(index="asset", columns="factor", values="loading")
    )
    own = large.sql(f"from specific_risk {newest}")["variance"]
    assert_allclose(rows.fillna(0) @ rows.fillna(0).T + np.diag(own), matrix, rtol=1e-12)
    assert_allclose(list(map(large.volatilities(horizon=5).get, NAMES)), np.sqrt(np.diag(matrix) * 252 / 5), rtol=1e-2)
    twins = "select correlation from latest_forecast where horizon = 1 and asset_i = 'S00' and asset_j = 'S01'"
    assert large.value(twins) == pytest.approx(RETURNS["S00"].corr(RETURNS["S01"]), abs=0.005)


def test_realised_matrices_and_scores_are_those_of_the_returns(large):
    chosen, ahead = f"where as_of = '{DAYS[-8]}' and horizon = 5", RETURNS[NAMES][-7:-2]
    realised, forecast = (square(large.sql(f"from {view} {chosen}")).to_numpy() for view in ("realised", "forecasts"))
    assert_allclose(realised, ahead.T @ ahead, atol=1e-9)
    stored = large.value(f"select value from scores {chosen} and model = 'combined' and loss = 'qlike'")
    expected = (np.linalg.slogdet(forecast / 5)[1] + np.trace(np.linalg.solve(forecast, realised))) / 24
    assert stored == pytest.approx(expected, abs=1e-6)
    assert large.value(f"select count(distinct model) from scores where as_of = '{DAYS[-8]}'") == 6


def test_portfolio_risk_and_the_macros(large):
    matrix, weights = read_forecast(large.root, 5, annualised=True), pd.Series(BOOK).reindex(NAMES, fill_value=0)
    volatility = np.sqrt(weights @ matrix @ weights)
    stored = large.sql("from portfolio_risk where horizon = 5 order by as_of").row(-1, named=True)
    assert stored["annualised_volatility"] == pytest.approx(volatility)
    assert large.value("select portfolio_volatility('book', 5)") == pytest.approx(volatility)
    active = "map {'S00': 0.5, 'S01': -0.2, 'S07': 0.7, 'INDEX': -1}"
    assert large.value(f"select portfolio_volatility({active}, 5)") == pytest.approx(stored["tracking_error"])
    betas = large.column("select beta from portfolio_betas('book', 5) order by asset")
    assert_allclose(betas, matrix @ weights / volatility**2)
    after = weights + pd.Series({"S01": 0.2}).reindex(NAMES, fill_value=0)
    found = large.value("select volatility_after from trade_impact('book', map {'S01': 0.2}, 5)")
    assert found == pytest.approx(np.sqrt(after @ matrix @ after))
    shocked = ["S01", "S09"]
    expected = weights @ matrix[shocked] @ np.linalg.solve(matrix.loc[shocked, shocked], [-0.1, 0.05])
    assert large.value("select portfolio_stress('book', map {'S01': -0.1, 'S09': 0.05}, 5)") == pytest.approx(expected)
    changes = large.value("select sum(change) from risk_change where horizon = 5 and as_of = ?", DAYS[-1])
    before = large.value("select portfolio_volatility('book', 5, ?)", DAYS[-2])
    assert changes == pytest.approx(volatility - before)
    with pytest.raises(Exception, match="no forecast for ABSENT"):
        large.value("select portfolio_volatility(map {'ABSENT': 1}, 5)")


def test_the_page_and_the_export(large, tmp_path):
    with open_published(large.workspace) as db:
        morning = Morning(db, "large")
        assert len(morning.movers) == 24 and morning.charts["correlation"].startswith("data:image")
    export_matrix(factor_table(*read_factors(large.root, 5)), tmp_path / "f.npz", "npz", are_factors=True)
    with np.load(tmp_path / "f.npz") as saved:
        assert_allclose(
            saved["loadings"] @ saved["loadings"].T + np.diag(saved["specific"]), read_forecast(large.root, 5)
        )
    with pytest.raises(CovcastError, match="n_factors"):
        read_factors(large.root, 5, n_factors=3)


def test_the_optimisers_take_the_factors(large):
    import cvxportfolio as cvx
    from skfolio.optimization import MeanRisk

    from flows.adapters import CovcastPrior, factor_history

    def least(as_of):
        solved = np.linalg.solve(read_forecast(large.root, 1, as_of=as_of, simple=True), np.ones(24))
        return solved / solved.sum()

    simple = np.expm1(RETURNS[NAMES])
    optimiser = MeanRisk(
        prior_estimator=CovcastPrior(large.root), min_weights=None, max_weights=None, scale_objective=1e6
    )
    assert_allclose(optimiser.fit(simple[NAMES[::-1]]).weights_[::-1], least(DAYS[-1]), atol=2e-3)
    coming = simple.shift(-1)[:-1].assign(cash=0.0)
    risk = cvx.FactorModelCovariance(*factor_history(large.root, coming.index, coming.index[-3]))
    market = cvx.UserProvidedMarketData(returns=coming, cash_key="cash", min_history=pd.Timedelta(days=90))
    policy = cvx.SinglePeriodOptimization(-1e5 * risk, [cvx.NoCash()])
    result = cvx.MarketSimulator(market_data=market, costs=[]).backtest(policy, start_time=coming.index[-3])
    assert_allclose(result.w_plus.iloc[1][NAMES], least(DAYS[-4]), atol=2e-3)


def test_a_full_matrix_is_approximated_with_its_error_stated(desk):
    desk.put(CLOSES).run()
    full, (loadings, specific) = read_forecast(desk.root, 5), read_factors(desk.root, 5, n_factors=2)
    deviations = np.sqrt(np.diag(full))
    errors = (loadings @ loadings.T + np.diag(specific) - full) / np.outer(deviations, deviations)
    assert loadings.attrs["correlation_error"] == pytest.approx(np.abs(errors).max(axis=None))
    assert read_factors(desk.root, 5).loadings.attrs["correlation_error"] <= 0.02 < np.abs(errors).max(axis=None)


def test_a_universe_grows_across_the_threshold_and_keeps_its_record(new_desk):
    is_listed = pl.col("date") >= DAYS[-66]
    prices = CLOSES.select("date", *NAMES[:20], pl.when(is_listed).then(pl.col("S20")))
    desk = new_desk(FORECAST + 'models = ["pooled", "hedged", "sample"]\n').put(prices).backfill(DAYS[-14], DAYS[-1])
    sizes = desk.column("select n_assets from origins order by as_of")
    assert sizes == [20] * 8 + [21] * 6
    assert desk.value("select count(distinct as_of) from factor_loadings") == 6
    assert set(desk.column("select n_dates from leaderboard where horizon = 1")) == {13}
    assert set(desk.column("select status from fits")) == {"ok"}
    fresh = new_desk(FORECAST + 'models = ["pooled", "hedged", "sample"]\n').put(prices).backfill(DAYS[-6], DAYS[-6])
    weight = f"select weight from weights where horizon = 1 and model = 'sample' and as_of = '{DAYS[-6]}'"
    assert desk.value(weight) != pytest.approx(fresh.value(weight))


@pytest.mark.parametrize(("memory", "status"), [(4, "ok"), (1e-5, "skipped")])
def test_a_users_full_model_runs_where_it_fits(new_desk, memory, status):
    own = f'[models.mine]\nfamily = "ewma"\ndecay = 0.99\n[compute]\nmodel_memory_gb = {memory}\n'
    desk = new_desk(FORECAST + own).put(CLOSES).run()
    fits = {model: rest for model, *rest in desk.sql("select model, status, message from fits").rows()}
    assert fits["mine"][0] == status and ("model_memory_gb" in fits["mine"][1]) == (status == "skipped")
    assert fits["dcc"][0] == "skipped" and "no factor form" in fits["dcc"][1]


@pytest.mark.parametrize("do_shells_merge", [True, False])
def test_a_quiet_young_stock_is_risky_only_where_such_stocks_have_jumped(new_desk, do_shells_merge):
    random, shells = np.random.default_rng(0), [f"SHELL{k}" for k in range(10)]
    quiet = pd.DataFrame(0.001 * random.standard_normal((400, 13)), columns=[*shells, "YOUNG", "BILLS", "OLD"])
    for k in range(10 * do_shells_merge):
        quiet.iloc[250 + 12 * k, k] = 0.2
    closes = 10 * np.exp(quiet.cumsum())
    closes.iloc[:100, :10] = closes.iloc[:300, 10:12] = np.nan
    desk = new_desk(FORECAST + '[assets.BILLS]\nclass = "bond"')
    daily = desk.put(simulated_prices(400, NAMES).hstack(pl.from_pandas(closes))).run().volatilities()
    young, bills, old = (daily[name] / 252**0.5 for name in ("YOUNG", "BILLS", "OLD"))
    assert bills < 0.002 and old < 0.002
    # Ten jumps of 0.2 in 2,800 quiet days are a deviation of 0.012.
    least, most = (0.007, 0.018) if do_shells_merge else (0, 0.002)
    assert least < young < most
