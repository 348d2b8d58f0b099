"""Users' classes, in real worker processes."""

import re
from pathlib import Path

import numpy as np
import psutil
import pytest

from flows import read_forecast
from tests.flows.desk import Desk, simulated_prices

PRICES = simulated_prices()
DAYS = PRICES["date"].to_list()
FAULTY = """
import os, time
import numpy as np
from covmodels import Fit, Model

class Faulty(Model):
    def __init__(self, fault):
        self.fault = fault

    def fit(self, window):
        if self.fault == "hangs":
            time.sleep(3600)
        if self.fault == "crashes":
            os.abort()
        if self.fault == "eats":
            hoard = np.ones(100_000_000)
            time.sleep(3600)
        if self.fault == "raises":
            raise KeyError("oops")
        if self.fault == "scribbles":
            window.returns[:] = 0
        return Fit.flat(np.full((3, 3), np.nan))
"""


def test_the_documented_model_is_fitted_scored_and_weighted(tmp_path, without_prefect):
    page = (Path(__file__).parents[3] / "docs" / "own-model.md").read_text()
    code, settings = (re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("python", "toml"))
    desk = Desk(tmp_path, settings + '[forecast]\nmodels = ["halfway", "ewma"]\nhorizons = [1]\nwarm_up = 50\n')
    (tmp_path / "my_models.py").write_text(code)
    desk.put(PRICES).run()

    recent = np.diff(np.log(PRICES.drop("date").to_numpy()), axis=0)[-120:]
    sample = np.cov(recent.T)
    np.testing.assert_allclose(read_forecast(tmp_path, model="halfway"), (sample + np.diag(sample.diagonal())) / 2)
    assert "halfway" in desk.column("select model from leaderboard")
    assert desk.value("select weight from weights where model = 'halfway' and as_of = ?", DAYS[-1]) != pytest.approx(
        0.5
    )


def test_a_model_that_misbehaves_costs_only_its_own_forecast(tmp_path, without_prefect):
    faults = ("scribbles", "hangs", "crashes", "eats", "raises")
    settings = "".join(f'[models.{fault}]\nclass = "faulty:Faulty"\nfault = "{fault}"\n' for fault in faults)
    settings += f'[models.last]\nfamily = "sample"\n[forecast]\nmodels = {["sample", *faults, "last"]}\nwarm_up = 0\n'
    desk = Desk(tmp_path, settings + '[compute]\nmodel_timeout = "4s"\nmodel_memory_gb = 0.6\n')
    (tmp_path / "faulty.py").write_text(FAULTY)
    children = set(psutil.Process().children())
    desk.put(PRICES).run()

    failures = dict(desk.sql("select model, message from fits where status = 'failed'").rows())
    assert failures.keys() == set(faults)
    for fault, words in zip(faults, ("NaN", "timed out", "crashed", "memory cap", "KeyError"), strict=True):
        assert words in failures[fault]
    assert desk.volatilities("last") == desk.volatilities("sample") == desk.volatilities("combined")
    assert set(psutil.Process().children()) == children
