"""`forecast` and `replay` on frames. That they agree with a workspace is tested beside the job."""

import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import covmodels

QUICK = {"models": ["sample", "ewma"], "horizons": [1, 5]}
RANDOM = np.random.default_rng(0)
RETURNS = pd.DataFrame(
    0.01 * (RANDOM.standard_normal((300, 1)) + RANDOM.standard_normal((300, 3))) * [1, 2, 0.5],
    index=pd.bdate_range("2020-01-06", periods=300),
    columns=["Z", 7203, "A"],
)

pytestmark = pytest.mark.filterwarnings("error")


def test_the_matrix_is_labelled_as_the_frame_is_and_is_the_weighted_sum_of_its_members():
    result = covmodels.forecast(RETURNS, warm_up=100, **QUICK)
    pd.testing.assert_frame_equal(result.covariance(5, model="sample"), 5 * RETURNS.cov(ddof=0), rtol=1e-10)
    weights = result.weights.query("as_of == @result.as_of and horizon == 5")
    assert np.ptp(weights["weight"]) > 0.05
    mixed = sum(row.weight * result.covariance(5, model=row.model) for row in weights.itertuples())
    np.testing.assert_allclose(result.covariance(5), mixed, rtol=1e-12)
    np.testing.assert_allclose(result.covariance(5, annualised=True), mixed * 252 / 5, rtol=1e-12)
    assert result.as_of == RETURNS.index[-1] and result.weights["as_of"].nunique() == 21


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: pl.from_pandas(frame.rename(columns=str).rename_axis("date").reset_index()),
        lambda frame: pl.from_pandas(frame.rename(columns=str)).with_columns(day=pl.Series(frame.index.date.tolist())),
        lambda frame: frame.tz_localize("Asia/Tokyo"),
        lambda frame: frame.set_axis(frame.index.strftime("%Y-%m-%d")),
        lambda frame: frame.set_axis(frame.index.date),
        lambda frame: frame.to_period("D"),
        lambda frame: frame.astype("Float64"),
        lambda frame: frame.reset_index(),
    ],
)
def test_every_usual_form_of_frame_gives_the_same(form):
    plain, other = (covmodels.forecast(data, warm_up=0, **QUICK) for data in (RETURNS, form(RETURNS)))
    assert other.as_of == plain.as_of
    np.testing.assert_array_equal(other.covariance(), plain.covariance())


def test_a_replay_knows_nothing_of_later_dates_and_passes_over_a_history_that_is_too_short():
    results = list(covmodels.replay(RETURNS, every=10, **QUICK))
    assert [result.as_of for result in results] == list(RETURNS.index[60::10])
    *_, cut = covmodels.replay(RETURNS[:201], every=10, **QUICK)
    then = next(result for result in results if result.as_of == cut.as_of)
    for ours, theirs in (
        (then.covariance(5), cut.covariance(5)),
        (then.weights, cut.weights),
        (then.scores, cut.scores),
    ):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    assert then.scores["as_of"].max() == RETURNS.index[190]


def test_an_asset_that_is_too_young_is_left_out_by_name():
    with pytest.warns(UserWarning, match=r"Left out: NEW \(it has 20 returns"):
        result = covmodels.forecast(RETURNS.assign(NEW=RETURNS["A"][-20:]), warm_up=0, **QUICK)
    assert result.assets == ["Z", 7203, "A"] and list(result.left_out) == ["NEW"]


def test_a_model_object_is_a_member_and_one_that_fails_is_named():
    class Broken(covmodels.Model):
        def fit(self, window):
            raise RuntimeError("no luck")

    models = {"ewma_97": "ewma_97", "mine": covmodels.model_named("ewma", decay=0.97), "broken": Broken()}
    with pytest.warns(UserWarning, match="broken failed.*no luck"):
        result = covmodels.forecast(RETURNS, models=models, warm_up=0)
    np.testing.assert_array_equal(result.covariance(model="mine"), result.covariance(model="ewma_97"))
    with pytest.raises(ValueError, match=r"broken has no forecast.*no luck"):
        result.covariance(model="broken")


@pytest.mark.parametrize(
    ("returns", "options", "words"),
    [
        (100 * np.exp(RETURNS.cumsum()), {}, "look like prices"),
        (0.001 * np.exp(RETURNS.cumsum()), {}, "look like prices"),
        (RETURNS.assign(A=1 + RETURNS["A"]), {}, "A: these look like prices or gross returns"),
        (100 * RETURNS, {}, "look like percent"),
        (RETURNS[::-1], {}, "out of order"),
        (pd.concat([RETURNS, RETURNS[-1:]]), {}, "duplicate date, 2021-02-26"),
        (RETURNS.set_axis(["A", "B", "A"], axis=1), {}, "duplicate names: A"),
        (RETURNS.reset_index(drop=True), {}, "no dates"),
        (RETURNS.assign(sector="energy"), {}, "sector does not hold numbers"),
        (RETURNS.assign(A=-np.inf), {}, "A has an infinite return on 2020-01-06"),
        (RETURNS * np.nan, {}, "no value"),
        (RETURNS[:30], {}, "too short.*30 returns"),
        (RETURNS, {"horizons": [0]}, "horizon must be a whole number"),
        (RETURNS, {"window": 5}, "window"),
        (RETURNS, {"models": ["dccc"]}, "did you mean 'dcc'"),
        (RETURNS, {"models": ["har_drd"]}, "no model gave a forecast"),
        (RETURNS, {"market": "SPY"}, "market must name a column"),
    ],
)
def test_a_mistake_names_its_cause(returns, options, words):
    with pytest.raises(ValueError, match=words):
        covmodels.forecast(returns, **QUICK | options)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (RETURNS["A"] * 100, "A may be in percent"),
        (RETURNS["A"] + np.r_[np.zeros(200), 0.7, -0.7, np.zeros(98)], "a spike in A on 2020-10-12"),
    ],
)
def test_a_doubt_is_a_warning(column, words):
    with pytest.warns(UserWarning) as caught:
        covmodels.forecast(RETURNS.assign(A=column), warm_up=0, **QUICK)
    assert words in str(caught[0].message) and caught[0].filename == __file__


def test_it_shows_a_bar_only_on_a_terminal_and_needs_nothing_of_the_job(tmp_path):
    script = f"""
import sys, pandas, covmodels
for result in covmodels.replay(pandas.read_pickle({str(tmp_path / "returns")!r}), every=99, models=["ewma"]):
    print({{"prefect", "duckdb", "flows"}} & set(sys.modules))
"""
    RETURNS.to_pickle(tmp_path / "returns")
    options = {"cwd": Path(covmodels.__file__).parents[1], "env": os.environ | {"TERM": "xterm"}, "check": True}
    quiet = subprocess.run([sys.executable, "-c", script], capture_output=True, **options)
    screen, terminal = pty.openpty()
    shown = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=terminal, **options)
    assert b"Forecasting" in os.read(screen, 10_000) and not quiet.stderr
    assert quiet.stdout == shown.stdout == b"set()\n" * 3
