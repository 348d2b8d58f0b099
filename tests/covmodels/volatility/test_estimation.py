"""Published estimates, the chain of fallbacks, and wrong calls."""

import numpy as np
import pandas as pd
import pytest

from covmodels import fit_volatility
from covmodels.optimiser import Optimum
from covmodels.volatility import estimation
from tests.covmodels.simulation import simulated_series
from tests.real_data import real

SERIES = simulated_series("gjr", 800)


def test_garch_reproduces_the_dem_gbp_benchmark():
    margin = fit_volatility("garch", pd.read_csv(real("reference/dem2gbp.csv")), mean="constant", start="sample")
    assert margin.status == "ok"
    assert list(margin.parameters.values()) == pytest.approx([-0.00619041, 0.0107613, 0.153134, 0.805974], rel=1e-4)
    assert margin.loglikelihood == pytest.approx(-1106.608, abs=5e-4)
    errors = list(margin.standard_errors().values())
    assert errors == pytest.approx([0.00918935, 0.00649319, 0.0535317, 0.0724614], rel=1e-3)


def test_the_default_start_is_that_of_arch():
    margin = fit_volatility("garch", pd.read_csv(real("reference/dem2gbp.csv")), mean="constant")
    assert margin.parameters["alpha[1]"] == pytest.approx(0.1455, abs=1e-4)


def test_pgarch_reproduces_laurents_benchmark():
    returns = pd.read_csv(real("reference/nikkei.csv"))["value"]
    margin = fit_volatility("pgarch", returns, mean="constant", start="sample")
    assert margin.status == "ok"
    published = [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403]
    assert list(margin.parameters.values()) == pytest.approx(published, abs=1e-4)


def test_the_sample_start_is_the_mean_square_about_the_estimated_mean():
    margin = fit_volatility("garch", SERIES + 0.5, mean="constant", start="sample")
    mu, omega, alpha, beta = margin.parameters.values()
    assert mu == pytest.approx(0.5, abs=0.1)
    assert margin.variances[0] == pytest.approx(omega + (alpha + beta) * np.mean((SERIES + 0.5 - mu) ** 2))


@pytest.mark.parametrize("process", ["garch", "gjr"])
def test_an_explosive_series_gets_a_persistence_below_one(process):
    series = simulated_series("garch", 1000, parameters={"omega": 0.01, "alpha": 0.2, "beta": 0.84})
    margin = fit_volatility(process, series)
    estimates = margin.parameters
    assert margin.status == "ok"
    assert 0.9999 < estimates["alpha[1]"] + estimates.get("gamma[1]", 0) / 2 + estimates["beta[1]"] < 1
    path = margin.forecast(252)
    assert path[-1] <= path[0] + 252 * estimates["omega"]


def stuck(objective, start, *_):
    return Optimum(start if isinstance(start, np.ndarray) else next(iter(start)), 0.0, False)


def never_converge(monkeypatch):
    monkeypatch.setattr(estimation, "best_of", stuck)
    monkeypatch.setattr(
        estimation, "best_of_each", lambda objectives, starts, *_: [stuck(None, own[0]) for own in starts]
    )


@pytest.mark.parametrize("errors", ["normal", "t"])
def test_arch_rescues_a_fit_that_does_not_converge(monkeypatch, errors):
    expected = fit_volatility("gjr", SERIES, errors=errors)
    never_converge(monkeypatch)
    margin = fit_volatility("gjr", SERIES, errors=errors)
    assert (margin.status, margin.message) == ("fallback", "gjr converged only from arch's estimate")
    assert margin.loglikelihood == pytest.approx(expected.loglikelihood, abs=1e-4)


def test_a_peak_that_the_unrounded_data_does_not_have_is_not_trusted(monkeypatch):
    monkeypatch.setattr(estimation, "best_of", lambda *arguments: stuck(*arguments)._replace(certified=True))
    assert fit_volatility("egarch", SERIES).status == "fallback"


def test_starting_values_are_never_reported_as_a_fit(monkeypatch):
    never_converge(monkeypatch)
    monkeypatch.setattr(estimation, "maximise", stuck)
    margin = fit_volatility("cgarch", SERIES)
    assert (margin.status, margin.process) == ("fallback", "lm_ewma")
    assert margin.message == "cgarch did not converge, so garch was used; garch did not converge, so lm_ewma was used"
    np.testing.assert_array_equal(margin.forecast(5), fit_volatility("lm_ewma", SERIES).forecast(5))


@pytest.mark.parametrize(
    ("process", "series", "options", "message"),
    [
        ("grach", SERIES, {}, "did you mean 'garch'"),
        ("garch", SERIES, {"errors": "cauchy"}, "unknown error law"),
        ("garch", SERIES, {"mean": "ar1"}, "unknown mean"),
        ("garch", SERIES, {"start": "first"}, "unknown start"),
        ("garch", SERIES, {"start": -1.0}, "must be positive"),
        ("garch", SERIES, {"start": None}, "must be positive"),
        ("garch", np.ones(200), {}, "constant"),
        ("garch", SERIES.reshape(-1, 2), {}, "one series, not 2 columns"),
        ("garch", np.append(SERIES, np.nan), {}, "row 800"),
    ],
)
def test_a_wrong_call_is_explained(process, series, options, message):
    with pytest.raises(ValueError, match=message):
        fit_volatility(process, series, **options)


@pytest.mark.parametrize("process", ["egarch", "pgarch", "cgarch"])
def test_units_do_not_choose_among_the_peaks_of_real_stocks(process):
    prices = pd.read_parquet(real("daily/us_stocks_471.parquet")).drop(columns="date").to_numpy(float)
    for series in np.diff(np.log(prices[-501:, :60]), axis=0).T:
        decimal, percent = (fit_volatility(process, scale * series) for scale in (1, 100))
        np.testing.assert_allclose(percent.forecast(21), 1e4 * decimal.forecast(21), rtol=1e-6)
