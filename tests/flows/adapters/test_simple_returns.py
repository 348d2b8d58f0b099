"""The matrix for simple returns."""

import io

import numpy as np
import pandas as pd
from typer.testing import CliRunner

import covmodels
import flows.cli.looking  # noqa: F401
from flows import read_forecast
from flows.cli.application import app
from tests.flows.adapters.reference import one_period, returns_in


def test_it_agrees_with_a_simulation_where_the_log_matrix_does_not():
    log = np.array([[0.25, 0.15, -0.12], [0.15, 0.36, -0.1], [-0.12, -0.1, 0.16]])
    simple = np.expm1(np.random.default_rng(0).multivariate_normal(-np.diag(log) / 2, log, 2_000_000))
    np.testing.assert_allclose(covmodels.simple_covariance(log), np.cov(simple.T), rtol=0.01)
    assert (np.abs(log / np.cov(simple.T) - 1) > 0.04).all()


def test_a_stored_matrix_is_converted_before_it_is_annualised(mine):
    found = read_forecast(mine.root, 5, simple=True, annualised=True)
    expected = 252 * one_period(mine, returns_in(mine).index[-1], 5, found.columns)
    np.testing.assert_allclose(found, expected, rtol=1e-10)
    assert found.attrs["simple"] and not read_forecast(mine.root).attrs["simple"]
    arguments = ["-C", str(mine.root), "export", "--horizon", "5", "--simple", "--annualised"]
    exported = pd.read_csv(io.StringIO(CliRunner().invoke(app, arguments).stdout), index_col=0)
    np.testing.assert_allclose(exported, expected, rtol=1e-10)


def test_so_is_one_made_from_a_frame(mine):
    result = covmodels.forecast(np.log1p(returns_in(mine)), [21], models=["ewma"], warm_up=0)
    expected = 12 * (np.exp(result.covariance(21)) - 1)
    pd.testing.assert_frame_equal(result.covariance(21, simple=True, annualised=True), expected, rtol=1e-10, atol=0)
