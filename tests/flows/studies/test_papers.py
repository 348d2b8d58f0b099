"""Each study on simulated data, with figures checked against a slow, obvious calculation."""

from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import linregress

import covmodels
from flows.studies import gilder, harris, hlouskova, signature, zakamulin
from flows.studies.gilder_weeks import week_ends, weekly_moments
from tests.flows.cleaning.intraday.market import chain, market, sessions, stored
from tests.flows.desk import simulated_prices
from tests.flows.studies.running import Results, log_returns, long_only

UPPER = np.triu_indices(2)


def month_starts(dates):
    months = dates.astype("datetime64[M]")
    return np.flatnonzero(months[1:] != months[:-1]) + 1


def scatter(returns):
    return len(returns) * np.cov(returns.T, ddof=0)


def test_zakamulin_rolls_a_window_of_calendar_months(desk, monkeypatch):
    monkeypatch.setattr(zakamulin, "_WINDOW_MONTHS", 15)
    prices = simulated_prices(560, ("A", "B"))
    results, (dates, returns) = Results(desk.put(prices), "zakamulin"), log_returns(prices)
    assert results.table().columns == ["model", "msfe", "mste_min_variance", "mste_volatility_target"]
    assert results.table()["model"].to_list() == ["sample", "shrinkage", "ewma_97", "dcc", "gogarch"]
    starts, target, losses = [0, *month_starts(dates)], 0.1 / 12**0.5, []
    for month in range(12, len(starts) - 1):
        past, coming = returns[starts[max(month - 15, 0)] : starts[month]], returns[starts[month] : starts[month + 1]]
        forecast, realised = len(coming) * np.cov(past.T, ddof=0), len(coming) * np.cov(coming.T)
        ours, best = long_only(forecast), long_only(realised)
        achieved, exposure = np.sqrt(ours @ realised @ ours), min(target / np.sqrt(ours @ forecast @ ours), 1.5)
        gaps = achieved - np.sqrt(best @ realised @ best), exposure * achieved - target
        losses.append([np.sum((forecast - realised)[UPPER] ** 2), *np.square(gaps)])
    assert results.table(model="sample").row(0)[1:] == approx(np.mean(losses, axis=0), rel=1e-5)


def test_lam_expands_its_window_and_weights_by_matured_errors_only(desk):
    prices = simulated_prices(620, ("A", "B"))
    desk.configure('[assets.B]\nclass = "bond"')
    results, (dates, returns) = Results(desk.put(prices), "lam"), log_returns(prices)
    origins = [start for start in month_starts(dates) if 252 <= start <= len(returns) - 63]
    members = ("moving_average", "ewma_weekly", "ogarch")
    forecasts = np.array(
        [[covmodels.fit(name, returns[:end]).forecast(63)[UPPER] for name in members] for end in origins]
    )
    realised, before = (np.array([scatter(returns[t + k : t + k + 63])[UPPER] for t in origins]) for k in (0, -63))
    mixes = []
    for origin, own in zip(origins, forecasts, strict=True):
        matured = [k for k, earlier in enumerate(origins) if earlier + 63 <= origin]
        weights = 1 / sum((forecasts[k] - realised[k]) ** 2 for k in matured) if matured else np.ones((3, 3))
        mixes.append((weights * own).sum(axis=0) / weights.sum(axis=0))
    sample = np.array([63 * np.cov(returns[:end].T, ddof=0)[UPPER] for end in origins])
    for model, own in (("sample", sample), ("inverse_mse", np.array(mixes))):
        row = results.row(horizon=63, model=model)
        assert row["mean_rmse"] == approx(np.sqrt(np.mean((own - realised) ** 2, axis=0)).mean(), rel=1e-4)
        assert row["direction_right"] == approx(np.mean((own > before) == (realised > before)))
        assert (row["n_forecasts"], row["sign_right"]) == (len(origins), 1)
    assert results.table("ranks").select(pl.selectors.starts_with("rank_").sum()).row(0) == (3,) * 7
    assert set(results.table("classes")["classes"]) == {"bond-bond", "bond-equity", "equity-equity"}
    assert "horizon of 252 periods is left out" in results.notes


def test_harris_judges_elements_portfolios_and_windows(desk, monkeypatch):
    monkeypatch.setattr(harris, "_MAIN_BUDGET", 60)
    monkeypatch.setattr(harris, "_WINDOWS", (252, 504))
    prices = simulated_prices(760, ("A", "B"))
    results, (_, returns) = Results(desk.put(prices), "harris"), log_returns(prices)
    assert "the main tables use one origin in 17" in results.notes
    origins = [origin for origin in range(252, len(returns), 17) if origin + 5 <= len(returns)]
    realised = np.array([returns[t : t + 5].T @ returns[t : t + 5] for t in origins])
    centred = returns - returns.mean(axis=0)
    volatilities, conditional = {}, {}
    for model in ("ewma", "lm_ewma"):
        forecasts = np.array([covmodels.fit(model, returns[t - 252 : t]).forecast(5) for t in origins])
        weights = [row / row.sum() for row in np.linalg.inv(forecasts).sum(axis=-1)]
        volatilities[model] = np.sqrt(np.mean([w @ y @ w for w, y in zip(weights, realised, strict=True)]))
        conditional[model] = np.linalg.norm([centred[t : t + 5] @ w for w, t in zip(weights, origins, strict=True)])
    own, outcome = forecasts[:, 0, 1], realised[:, 0, 1]
    row = results.row("elements", horizon=5, model="lm_ewma", asset_i="A", asset_j="B")
    assert [row["rmse"], row["mae"]] == approx([np.sqrt(np.mean((own - outcome) ** 2)), np.abs(own - outcome).mean()])
    assert [row["slope"], row["intercept"]] == approx(np.polyfit(own, outcome, 1))
    ewma, long = (results.row(horizon=5, model=model)["min_variance_volatility"] for model in volatilities)
    assert ewma / long == approx(volatilities["ewma"] / volatilities["lm_ewma"])
    ewma, long = (
        results.row("portfolios", horizon=5, model=model, portfolio="minimum variance")["conditional_volatility"]
        for model in conditional
    )
    assert ewma / long == approx(conditional["ewma"] / conditional["lm_ewma"])
    assert results.table("portfolios", horizon=1, model="constant").height == 12
    assert set(results.table("windows")["window"]) == {252, 504}
    assert abs(results.row("long_memory", asset="A")["d_ms_squares"]) < 0.25


def test_harris_runs_the_weekly_system_on_weekly_data(desk, monkeypatch):
    monkeypatch.setattr(harris, "_MAIN_BUDGET", 45)
    prices = simulated_prices(1600)[4::5]
    results, (_, returns) = Results(desk.put(prices), "harris"), log_returns(prices)
    assert set(results.table()["horizon"]) == {1, 4, 13} and "Windows of 504 weeks" in results.notes
    origins, weights = range(252, len(returns) - 3, 5), 0.97 ** np.arange(252)[::-1]
    forecasts = [
        4 * np.average((own - own.mean()) ** 2, weights=weights) for own in (returns[t - 252 : t, 0] for t in origins)
    ]
    errors = np.array(forecasts) - [np.sum(returns[t : t + 4, 0] ** 2) for t in origins]
    row = results.row("elements", horizon=4, model="ewma", asset_i="A", asset_j="A")
    assert row["mae"] == approx(np.abs(errors).mean(), rel=1e-3)


def test_hlouskova_holds_the_market_index_as_its_benchmark(new_desk, monkeypatch):
    monkeypatch.setattr(hlouskova, "MODELS", [hlouskova.MODELS[2]])
    daily = simulated_prices(2900, ("A", "B", "INDEX"), first="2000-01-03")
    ends = daily[month_starts(daily["date"].to_numpy()) - 1]
    desk = new_desk('[universe]\nmarket = "INDEX"\n[feeds.rates]\nunit = "percent"').put(ends)
    results = Results(desk.put("date,USD\n1999-12-01,3.65\n2011-06-01,3.65\n", feed="rates"), "hlouskova")
    levels = ends["INDEX"].to_numpy()[120:133:3]
    rows = results.table(portfolio="market_index")
    assert rows["net_return"].to_list() == approx([4 * np.mean(levels[1:] / levels[:-1] - 1)] * 3, rel=1e-5)
    assert not rows["turnover"].sum() and results.table("comparisons", better_than="market_index").height == 3


def test_gilders_weeks_end_on_wednesdays_and_average_the_moments():
    days = np.busday_offset("2024-06-13", np.arange(11), holidays=["2024-06-19"])
    assert days[week_ends(days)].astype(str).tolist() == ["2024-06-18", "2024-06-26"]
    rows = [
        (day, name, horizon, name == "SPY", size * (1 + k), -skew * (1 + k % 2), 9.0)
        for k, day in enumerate(days.tolist())
        for name, size, skew in (("A", 0.04, 0.1), ("SPY", 0.01, 0.8))
        for horizon in (1, 21)
    ]
    daily = pl.DataFrame(rows, ["date", "asset", "horizon", "is_market", "variance", "skewness", "beta"], orient="row")
    own = weekly_moments(daily, days).filter(asset="A")
    assert own["date"].to_list() == days[3:].tolist() and set(own["horizon"]) == {21}
    assert own["variance"].to_list() == approx([0.04 * 2.5] * 5 + [0.04 * 7] * 3)
    assert own["beta"].to_list() == approx([(1 / 8) ** (1 / 3) * 2] * 8)


def test_hlouskova_has_66_different_models():
    assert len({member.name for member in hlouskova.MODELS}) == len({m.build() for m in hlouskova.MODELS}) == 66


@pytest.mark.parametrize("is_monthly", [False, True])
def test_hlouskova_earns_what_a_ledger_says_on_daily_or_monthly_data(new_desk, monkeypatch, is_monthly):
    monkeypatch.setattr(hlouskova, "MODELS", [hlouskova.MODELS[2], hlouskova.MODELS[-3]])
    daily = simulated_prices(2900, ("A", "B"), first="2000-01-03")
    ends = daily[month_starts(daily["date"].to_numpy()) - 1]
    desk = new_desk('[feeds.rates]\nunit = "percent"\nbasis = "continuous"').put(ends if is_monthly else daily)
    results = Results(desk.put("date,USD\n1999-12-01,3.65\n2011-06-01,3.65\n", feed="rates"), "hlouskova")
    levels, interest = ends[:, 1:].to_numpy(), 1e-4 * np.diff(ends["date"].to_numpy()).astype(int)
    excess = log_returns(ends)[1] - interest[:, None]
    assert "12 forecasts" in results.notes and "holds 120 periods" in results.notes
    for strategy, step, span in (("monthly", 1, 1), ("quarterly_3_step", 3, 3), ("quarterly_1_step", 3, 1)):
        wealth, held = [1.0], None
        for month in range(120, 132, step):
            past = np.array([excess[end - span : end].sum(axis=0) for end in range(month, span - 1, -span)])
            weights = long_only(np.cov(past.T))
            cost = 0 if held is None else 0.003 * np.abs(weights - held / held.sum()).sum()
            held = wealth[-1] * (1 - cost) * weights * levels[month + step] / levels[month]
            wealth.append(held.sum())
        quarters = np.array([after / before - 1 for before, after in pairwise(wealth[:: 3 // step])])
        over_cash = quarters - np.expm1(interest[120:132].reshape(4, 3).sum(axis=1))
        row = results.row(strategy=strategy, portfolio="naive")
        assert row["net_return"] == approx(4 * quarters.mean(), rel=1e-5)
        assert row["sharpe_ratio"] == approx(over_cash.mean() / over_cash.std(ddof=1), rel=1e-5)
        if strategy == "monthly":
            over_cash = np.diff(wealth) / wealth[:-1] - np.expm1(interest[120:132])
            row = results.row("models", strategy=strategy, model="naive")
            assert row["monthly_sharpe_ratio"] == approx(over_cash.mean() / over_cash.std(ddof=1), rel=1e-5)
    assert results.table("comparisons")["n_models"].to_list() == [2] * 5


def test_gilder_uses_each_feed_that_there_is_and_says_what_is_lacking(new_desk, monkeypatch):
    monkeypatch.setattr(gilder, "_HORIZONS", (1, 30))
    monkeypatch.setattr(gilder, "_FEWEST_ORIGINS", 14)
    monkeypatch.setattr(gilder, "_BUDGET", 0)
    monkeypatch.setattr(signature, "_MOST_DAYS", 10)
    days, desk = sessions(307), new_desk('[intraday]\nestimator = "standard"\n')
    trades, closes = market(days, ("A", "B"), seconds=150, late=140)
    returns = log_returns(closes)[1]

    results = Results(desk.put(closes), "gilder")
    assert set(results.table()["model"]) == {"gjr_dcc", "factor_double_arch", "trailing"}
    assert set(results.table()["target"]) == {"daily"} and not results.has("signature")
    assert all(word in results.notes for word in ("cholesky_arma", "option_implied", "signature plots are left out"))
    origins = range(250, 306, 4)
    errors = [returns[t - 30 : t].T @ returns[t - 30 : t] / 30 - np.outer(returns[t], returns[t]) for t in origins]
    assert results.row(horizon=1, model="trailing")["mse"] == approx(np.mean(np.square(errors)), rel=1e-6, abs=0)
    hedged, reported = [], []
    for model in ("trailing", "gjr_dcc"):
        forecasts = [covmodels.fit(model, returns[:t]).forecast(1) for t in origins]
        outcomes = [returns[t] @ [1, -h[0, 1] / h[1, 1]] for t, h in zip(origins, forecasts, strict=True)]
        hedged.append(np.linalg.norm(outcomes))
        reported.append(results.row("hedges", horizon=1, asset="A", model=model)["volatility"])
    assert reported[0] / reported[1] == approx(hedged[0] / hedged[1], rel=1e-4)
    row = results.row("parameters", model="factor_double_arch", series="A", parameter="market_beta")
    line = linregress(returns[:250].mean(axis=1), returns[:250, 0])
    assert row["value"] == approx(line.slope) and row["standard_error"] == approx(line.stderr, rel=0.25)
    assert results.table("parameters", model="gjr_dcc", series="B")["parameter"].to_list()[:3] == [
        "mu",
        "theta",
        "omega",
    ]
    ends = [t for t in week_ends(np.array(days, "datetime64[D]")) if 60 <= t <= 220][::3]
    errors = [returns[t - 30 : t].T @ returns[t - 30 : t] - returns[t : t + 30].T @ returns[t : t + 30] for t in ends]
    row = results.row("in_sample_summary", horizon=30, model="trailing")
    assert row["n_forecasts"] == len(ends) and row["mse"] == approx(np.mean(np.square(errors)) / 900, rel=1e-6, abs=0)

    desk.put(trades.filter(pl.col("timestamp").dt.date() >= days[185]), "trades.parquet", "intraday")
    chains = (chain(day, name, 0.4, 0.3, [30]) for day in days[243:] for name in ("A", "B", "SPY"))
    results = Results(desk.put(pl.concat(chains), "chains.parquet", "options"), "gilder")
    assert results.table(horizon=1, target="scale").height == 7
    assert results.table(horizon=1, target="scale").sort("mse")["model"][-1] == "option_implied"
    assert set(results.table(horizon=1)["target"]) == {"scale", "add", "none"}
    errors = [stored(desk, days[t]) - stored(desk, days[t + 1]) for t in origins]
    row = results.row(horizon=1, target="none", model="realised_average")
    assert row["mse"] == approx(np.mean(np.square(errors)), rel=1e-6, abs=0)
    row = results.row("signature", sampling="previous", estimator="standard", interval_minutes=5)
    assert row["mean_covariance"] == approx(np.mean([stored(desk, day)[0, 1] for day in days[185::13]]))
    assert results.table("orthogonality", horizon=1, target="scale").height == 42
    assert results.table("cholesky_parameters")["n_elements"].to_list() == [3] * 4
    assert results.row("implied_moments", asset="A", horizon=21)["variance"] == approx(0.4**2 / 12, rel=0.2)
    assert results.table("engle_colacito", horizon=1, target="scale").height == 42


def test_gilder_does_not_pretend_to_add_the_night_to_imported_matrices(desk, monkeypatch):
    monkeypatch.setattr(gilder, "_HORIZONS", (1,))
    monkeypatch.setattr(gilder, "_FEWEST_ORIGINS", 10)
    monkeypatch.setattr(gilder, "_BUDGET", 0)
    prices, random = simulated_prices(300, ("A", "B")), np.random.default_rng(0)
    cells = [
        (day, i, j, value * level)
        for day, level in zip(prices["date"][180:], random.uniform(0.5, 1.5, 120), strict=True)
        for i, j, value in (("A", "A", 1e-4), ("A", "B", random.uniform(2e-5, 8e-5)), ("B", "B", 1e-4))
    ]
    matrices = pl.DataFrame(cells, schema=["date", "asset_i", "asset_j", "covariance"], orient="row")
    results = Results(desk.put(prices).put(matrices, feed="realised"), "gilder")
    assert set(results.table()["target"]) == {"scale", "none"} and "adds the night is left out" in results.notes
    # Ten forecasts are too few for a confidence set, and an empty cell says so.
    assert results.table()["confidence_p_value"].null_count() == results.table().height
