"""The estimator, in the real skfolio."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior
from sklearn.base import clone

import covmodels
from flows import CovcastError, read_forecast
from flows.adapters import CovcastCovariance
from tests.flows.adapters.reference import least_variance, one_period, returns_in
from tests.flows.desk import QUICK, simulated_prices

OLD = ["B", "007", "A"]
OWN = {"models": ["sample", "ewma"], "warm_up": 10}


@pytest.fixture
def returns(mine):
    return returns_in(mine)[OLD]


def optimiser(estimator):
    return MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=estimator), min_weights=None, max_weights=None)


def folds(estimator, returns):
    """The last date before each test period, and the weights held in it."""
    for held in cross_val_predict(optimiser(estimator), returns, cv=WalkForward(train_size=184, test_size=5)):
        yield returns.index[returns.index < held.observations[0]][-1], dict(zip(held.assets, held.weights, strict=True))


def test_each_fold_holds_the_least_variance_of_the_forecast_before_it(mine, returns):
    found = list(folds(CovcastCovariance(mine.root, 5), returns))
    assert len(found) == 3
    for day, weights in found:
        assert weights == pytest.approx(least_variance(one_period(mine, day, 5, OLD)), abs=1e-4)
        assert weights != pytest.approx(least_variance(one_period(mine, day + pd.offsets.BDay(), 5, OLD)), abs=1e-3)


def test_without_a_workspace_each_fold_forecasts_from_its_own_frame(returns):
    found = list(folds(CovcastCovariance(horizon=5, **OWN), returns))
    assert len(found) == 3
    for day, weights in found:
        log = covmodels.forecast(np.log1p(returns[:day].tail(184)), [5], **OWN).covariance(5)
        assert weights == pytest.approx(least_variance(np.exp(log) - 1), abs=1e-4)


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_clone_gives_one_period_s_matrix_from_either_source(mine, returns, horizon):
    stored = clone(CovcastCovariance(mine.root, horizon)).fit(returns)
    np.testing.assert_allclose(stored.covariance_, one_period(mine, returns.index[-1], horizon, OLD), rtol=1e-10)
    assert stored.as_of_ == returns.index[-1].date() and list(stored.feature_names_in_) == OLD
    made = clone(CovcastCovariance(None, horizon, model="sample", **OWN)).fit(returns)
    np.testing.assert_allclose(made.covariance_, returns.cov(), rtol=0.05)


def test_a_log_normal_prior_gets_the_log_matrix(mine, returns):
    def handed(estimator):
        prior = EmpiricalPrior(covariance_estimator=estimator, is_log_normal=True, investment_horizon=1)
        return prior.fit(returns).covariance_estimator_.covariance_

    stored = read_forecast(mine.root).loc[OLD, OLD]
    np.testing.assert_allclose(handed(CovcastCovariance(mine.root, log_returns=True)), stored, rtol=1e-10)
    made = covmodels.forecast(np.log1p(returns), [1], **OWN).covariance(1)
    np.testing.assert_allclose(handed(CovcastCovariance(log_returns=True, **OWN)), made, rtol=1e-10)


def test_a_stale_forecast_is_refused_unless_it_is_allowed(mine, returns):
    later = returns.shift(2, freq="B")
    with pytest.raises(CovcastError, match=r"stale.*2 periods earlier"):
        CovcastCovariance(mine.root, max_age=1).fit(later)
    assert CovcastCovariance(mine.root, max_age=2).fit(later).as_of_ == returns.index[-1].date()
    with pytest.raises(CovcastError, match="stale"):
        CovcastCovariance(mine.root, max_age=5).fit(returns.shift(100, freq="B").tail(3))


def test_an_asset_without_a_forecast_is_refused_or_gets_no_weight(mine):
    early = returns_in(mine).iloc[135:185]
    with pytest.raises(CovcastError, match="lacks LATE"):
        CovcastCovariance(mine.root).fit(early)
    with pytest.warns(UserWarning, match="lacks LATE"):
        weights = optimiser(CovcastCovariance(mine.root, leave_out_missing=True)).fit(early).weights_
    expected = least_variance(one_period(mine, early.index[-1], 1)) | {"LATE": 0}
    assert dict(zip(early.columns, weights, strict=True)) == pytest.approx(expected, abs=1e-4)


def test_a_filled_price_is_told(desk):
    prices = simulated_prices(100).with_columns(C=pl.when(pl.int_range(100) < 98).then("C"))
    with pytest.warns(UserWarning, match=r"filled in for C \(last seen"):
        CovcastCovariance(desk.put(prices).run().root).fit(returns_in(desk))


def test_a_week_may_be_stamped_with_its_sunday(new_desk):
    desk = new_desk(QUICK + '[universe]\nfrequency = "weekly"').put(simulated_prices(300)).run()
    weekly = (1 + returns_in(desk)).resample("W").prod() - 1
    assert CovcastCovariance(desk.root).fit(weekly).as_of_ == returns_in(desk).index[-1].date()
    with pytest.raises(CovcastError, match="1 period earlier"):
        CovcastCovariance(desk.root).fit(weekly.shift(1, freq="D"))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda frame: frame.to_numpy(), "needs a pandas frame"),
        (lambda frame: frame.reset_index(drop=True), "no dates"),
        (lambda frame: frame[::-1], "oldest date to the newest"),
        (lambda frame: frame[["A", "A"]], "duplicate names: A"),
        (lambda frame: frame.head(100), "no forecast on or before"),
        (lambda frame: frame.resample("W-FRI").sum(), "about 52 periods a year"),
        (lambda frame: frame.resample("D").sum(), "about 365 periods a year"),
    ],
)
def test_a_frame_that_does_not_suit_the_workspace_is_refused(mine, returns, spoil, words):
    with pytest.raises(CovcastError, match=words):
        CovcastCovariance(mine.root).fit(spoil(returns))


def test_percent_and_choices_that_would_be_ignored_are_refused(mine, returns):
    with pytest.raises(CovcastError, match="not percent"):
        CovcastCovariance(**OWN).fit(100 * returns)
    with pytest.raises(CovcastError, match="sets models"):
        CovcastCovariance(mine.root, window=100).fit(returns)


def test_covcast_imports_without_the_optional_packages():
    code = (
        "import sys\n"
        "sys.modules.update(dict.fromkeys(['skfolio', 'sklearn', 'cvxportfolio', 'sqlalchemy', 'psycopg']))\n"
        "import flows.feeds.fetch; from flows.adapters import covariance_history; print('imported')\n"
        "from flows.adapters import CovcastCovariance"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "imported\n" and "install covcast with its `skfolio` extra" in done.stderr
