"""`covmodels.fit`: what it accepts, what it refuses, and what it does to a model's answer."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import covmodels
from covmodels.gate import InvalidForecast
from tests.covmodels.simulation import simulated_dcc

RETURNS = simulated_dcc(300, 2)
FRAME = pd.DataFrame(RETURNS, pd.bdate_range("2020-01-01", periods=300, name="date"), ["A", "B"])
TYPICAL = np.cov(RETURNS.T)


class Given(covmodels.Model):
    def __init__(self, answer):
        self.answer = answer

    def fit(self, window):
        if isinstance(self.answer, Exception):
            raise self.answer
        return self.answer


def fit_flat(matrix):
    return covmodels.fit(Given(covmodels.Fit.flat(np.array(matrix))), FRAME)


@pytest.mark.parametrize("table", [FRAME, pl.from_pandas(FRAME), RETURNS.tolist()], ids=["pandas", "polars", "list"])
def test_every_kind_of_table_gives_the_same_forecast(table):
    fitted = covmodels.fit("dcc", table)
    np.testing.assert_array_equal(fitted.forecast(5), covmodels.fit("dcc", RETURNS).forecast(5))
    assert fitted.assets == (("column 0", "column 1") if isinstance(table, list) else ("A", "B"))


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (FRAME.shift(), {}, "missing or infinite value at row 0, column 0"),
        (pl.from_pandas(FRAME).shift(), {}, "missing or infinite"),
        (np.ma.masked_greater(RETURNS, 0.02), {}, "missing or infinite"),
        (FRAME.reset_index(), {}, "drop any date or text column"),
        (pl.from_pandas(FRAME.reset_index()), {}, "drop any date or text column"),
        (FRAME.assign(name="x"), {}, "drop any date or text column"),
        (RETURNS + 1j, {}, "complex"),
        (FRAME[::-1], {}, "oldest date to the newest"),
        (FRAME.set_axis(FRAME.index.strftime("%Y-%m-%d"))[::-1], {}, "oldest date to the newest"),
        (pd.concat([FRAME, FRAME[-1:]]), {}, "each date once"),
        (FRAME.assign(C=0.0), {}, "C is constant"),
        (RETURNS[:1], {}, "at least 2 rows"),
        (RETURNS[:, :0], {}, "one column an asset"),
        (RETURNS[None], {}, "one column an asset"),
        (FRAME, {"market": RETURNS[1:, 0]}, "one series of 300 returns"),
        (FRAME, {"market": FRAME["A"].shift(freq="B")}, "same dates"),
        (FRAME, {"realised": np.ones((9, 3, 3))}, r"shape \(days, 2, 2\)"),
    ],
)
def test_bad_data_is_explained(returns, options, message):
    with pytest.raises(ValueError, match=message):
        covmodels.fit("ewma", returns, **options)


@pytest.mark.parametrize("horizon", [0, -1, 2.5, True, "21", None])
def test_a_bad_horizon_is_explained(horizon):
    for fitted in (covmodels.fit("ewma", RETURNS), covmodels.fit_volatility("garch", RETURNS[:, 0])):
        with pytest.raises(ValueError, match="the horizon must be a whole number, 1 or more"):
            fitted.forecast(horizon)


def test_what_is_not_a_model_or_a_fit_is_explained():
    with pytest.raises(TypeError, match="a name or a covmodels"):
        covmodels.fit(Given, RETURNS)
    with pytest.raises(TypeError, match=r"Given\.fit must return"):
        covmodels.fit(Given(TYPICAL), RETURNS)


def test_a_model_without_an_answer_has_a_named_stand_in():
    fitted = covmodels.fit(Given(covmodels.CannotFit("no data")), RETURNS)
    assert (fitted.status, fitted.message) == ("fallback", "no data, so iewma_21 was used")
    np.testing.assert_array_equal(fitted.forecast(5), covmodels.fit("iewma_21", RETURNS).forecast(5))


@pytest.mark.parametrize(("factor", "trouble"), [(0, "collapsed"), (1e-9, "collapsed"), (1e6, "exploded")])
def test_an_absurd_variance_is_limited_and_reported(factor, trouble):
    fitted = fit_flat(np.diag(TYPICAL.diagonal() * [1, factor]))
    assert fitted.message == f"the variance of B {trouble} at horizon 1 and was limited"
    ratios = fitted.forecast(252).diagonal() / 252 / TYPICAL.diagonal()
    assert ratios[0] == pytest.approx(1)
    assert 9e-5 < ratios[1] < 30


def test_a_repair_is_reported_with_its_size():
    deviations = RETURNS.std(axis=0)
    fitted = fit_flat(np.array([[1, 1.2], [1.2, 1]]) * np.outer(deviations, deviations))
    assert fitted.message == "made positive definite at horizon 1, moving a correlation by up to 2.0e-01"


@pytest.mark.parametrize("matrix", [TYPICAL * np.nan, -TYPICAL, np.triu(TYPICAL), np.eye(3)])
def test_a_broken_forecast_never_comes_out(matrix):
    with pytest.raises(InvalidForecast):
        fit_flat(matrix)


def test_the_mathematics_imports_nothing_of_the_job():
    script = """
import importlib, pkgutil, sys
import covmodels
for module in pkgutil.walk_packages(covmodels.__path__, "covmodels."):
    importlib.import_module(module.name)
print(sorted({"prefect", "duckdb", "flows", "great_expectations"} & set(sys.modules)))
"""
    root = Path(covmodels.__file__).parents[1]
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=root)
    assert result.stdout.strip() == "[]"
