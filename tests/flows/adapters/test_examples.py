"""The code of docs/optimisers.md, run with the real libraries."""

import re
from pathlib import Path

import pytest

from tests.flows.adapters.reference import least_variance, one_period, returns_in
from tests.flows.desk import simulated_prices

PAGE = Path(__file__).parents[3] / "docs" / "optimisers.md"


def test_every_example_finds_the_least_variance(desk, monkeypatch):
    prices = simulated_prices(200, ("C", "A", "B"))
    desk.put(prices).backfill(prices[179, "date"], prices[199, "date"])
    days = returns_in(desk).index
    expected = {back: least_variance(one_period(desk, days[-back], 5)) for back in (1, 6, 12)}
    desk.root.with_name("mine").symlink_to(desk.root)
    monkeypatch.chdir(desk.root.parent)
    made = {}
    for code in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        exec(code, made)
    assert made["backtest"][-1].weights_dict == pytest.approx(expected[6], abs=1e-4)
    assert made["result"].w_plus.iloc[0].drop("cash").to_dict() == pytest.approx(expected[12], abs=1e-4)
    assert dict(made["least_volatile"]) == pytest.approx(expected[1], abs=1e-4)
    assert made["least_risky"].to_dict() == pytest.approx(expected[1], abs=1e-4)
