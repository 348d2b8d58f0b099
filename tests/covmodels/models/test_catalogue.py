import itertools

import numpy as np
import pytest

import covmodels
from covmodels import FittedModel, model_named
from covmodels.models import margins
from tests.covmodels.simulation import distance, simulated_dcc, window_of

MEANS = [("ar1", "normal"), ("ma1", "normal"), ("var1", "normal"), ("ar1", "t"), ("ma1", "t"), ("varma11", "t")]
VARIANCES = [("bekk", {}), ("vector_diagonal", {})] + [
    (family, {"volatility": volatility})
    for family in ("ccc", "ogarch", "diagonal")
    for volatility in ("garch", "egarch", "pgarch")
]


def test_hlouskovas_66_models_can_be_named_and_all_differ():
    returns, forecasts = simulated_dcc(1500, 2, nu=8), set()
    window = window_of(returns)
    for (mean, errors), (family, options) in itertools.product(MEANS, VARIANCES):
        fitted = FittedModel(model_named(family, mean=mean, errors=errors, **options), window)
        assert fitted.message == "", (family, mean, errors, options)
        assert distance(fitted.forecast(252), 252 * np.cov(returns.T)) < 0.7
        forecasts.add(fitted.forecast(3).tobytes())
    assert len(forecasts) == 66


def test_models_share_their_margins_and_sharing_changes_nothing(monkeypatch):
    returns, fits, fit_all = simulated_dcc(400, 3), [], margins.fit_volatilities
    names = ["dcc", "ccc", "diagonal", "dcc_nl", "gjr_dcc"]
    alone = [covmodels.fit(name, returns).forecast(21) for name in names]
    monkeypatch.setattr(margins, "fit_volatilities", lambda *a, **k: fits.append(a[0]) or fit_all(*a, **k))
    window = window_of(returns)
    np.testing.assert_array_equal([FittedModel(model_named(name), window).forecast(21) for name in names], alone)
    assert fits == ["garch", "gjr"]


@pytest.mark.parametrize(
    ("name", "options", "shape", "reason"),
    [
        ("bekk", {}, (500, 400), "too many parameters for 400 assets"),
        ("vector_diagonal", {}, (50, 2), "needs 100 observations"),
        ("figarch_dcc", {}, (500, 2), "figarch needs 1000 observations"),
        ("dcc", {}, (50, 2), "garch needs 100 observations"),
        ("factor_double_arch", {}, (50, 2), "gjr needs 100 observations"),
        ("ccc", {"mean": "varma11"}, (500, 16), "at most 15 assets"),
    ],
)
def test_a_model_says_why_it_does_not_suit(name, options, shape, reason):
    model = model_named(name, **options)
    assert reason in model.unsuitable(window_of(np.zeros(shape)))
    assert model.unsuitable(window_of(np.zeros((1260, 3)))) is None


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("dccc", {}, "did you mean 'dcc'"),
        ("ccc", {"volatilty": "gjr"}, "did you mean 'volatility'"),
        ("ccc", {"volatility": "arch"}, "unknown volatility process"),
        ("bekk", {"mean": "var2"}, "unknown mean"),
        ("dcc", {"errors": "student"}, "unknown error law"),
        ("dcc", {"likelihood": "cl"}, "unknown likelihood"),
        ("dcc", {"target": "linear"}, "unknown target"),
        ("dcc", {"joint": "cauchy"}, "unknown joint law"),
        ("dcc", {"asymmetric": "yes"}, "must be true or false"),
        ("trailing", {"periods": 3}, "has no options"),
        ("ewma", {"decay": 94}, "decay must be a number, from 0.01 to 1"),
        ("ewma", {"decay": float("nan")}, "decay must be"),
        ("sample", {"periods": 2.5}, "whole number"),
        ("iewma_21", {"volatility_half_life": "21"}, "volatility_half_life must be a number"),
    ],
)
def test_a_wrong_option_is_explained(name, options, message):
    with pytest.raises(ValueError, match=message):
        model_named(name, **options)
