"""Percent or decimal, and the direction of an exchange rate."""

import math

import numpy as np
import pytest

from flows.workspace.errors import UnreadableFile
from tests.flows.reading.reader import Read, daily, table

RETURNS = np.random.default_rng(0).normal(0, 0.01, 200).round(5)


def test_the_unit_of_returns_is_asked_for(tmp_path):
    with pytest.raises(UnreadableFile, match=r'set unit = "percent" or "decimal" under \[feeds.returns\]'):
        Read(tmp_path, daily(AAA=RETURNS), feed="returns")


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        ({"AAA": RETURNS}, {"unit": "decimal"}),
        ({"AAA": 100 * RETURNS}, {"unit": "percent"}),
        ({"AAA": np.log1p(RETURNS)}, {"unit": "decimal", "kind": "log"}),
        ({"log_return": np.log1p(RETURNS)}, {"unit": "decimal"}),
        ({"Return (%)": 100 * RETURNS}, {}),
        ({"Return (%)": RETURNS}, {"unit": "decimal"}),
        ({"pct_change": RETURNS}, {"unit": "decimal", "asset": "AAA"}),
        ({"AAA": [f"{value:.3%}" for value in RETURNS]}, {}),
        ({"AAA": [f"{value:.3%}" if value > 0 else str(value) for value in RETURNS]}, {"unit": "decimal"}),
    ],
)
def test_returns_in_each_unit(tmp_path, columns, chosen):
    read = Read(tmp_path, daily(**columns), feed="returns", **chosen)
    assert read.values["AAA"] == pytest.approx(np.log1p(RETURNS), abs=1e-12)
    assert "WARNING" not in read.notes


def test_a_unit_that_the_values_contradict_is_not_followed_in_silence(tmp_path):
    for scale in (100, 20):
        with pytest.raises(UnreadableFile, match="too large for a decimal"):
            Read(tmp_path, daily(AAA=scale * RETURNS), feed="returns", unit="decimal")
    with_a_takeover = np.append(RETURNS, 0.8)
    assert "WARNING" in Read(tmp_path, daily(AAA=with_a_takeover), feed="returns", unit="percent").notes


def test_prices_among_returns_are_refused(tmp_path):
    with pytest.raises(UnreadableFile, match="inbox/daily"):
        Read(tmp_path, daily(AAA=100 + RETURNS), feed="returns", unit="percent")


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        ({"DTB3": [4.92] * 30}, {}),
        ({"USD": [4.92] * 30}, {}),
        ({"USD": ["4.92%"] * 30}, {"unit": "decimal"}),
        ({"USD": [0.0492] * 30}, {"unit": "decimal"}),
        ({"rf": [4.92] * 30}, {}),
        ({"rf": [0.0492] * 30}, {"unit": "decimal"}),
        ({"rf": [0.0195] * 30}, {"unit": "percent", "basis": "per_period"}),
        ({"Mkt-RF": [0.5] * 30, "RF": [0.0195] * 30}, {}),
    ],
)
def test_a_rate_of_about_five_percent(tmp_path, columns, chosen):
    [rates] = Read(tmp_path, daily(**columns), feed="rates", **chosen).values.values()
    assert rates == pytest.approx([0.0492] * 30, rel=0.025)


def test_a_discount_rate_becomes_the_bills_own_yield(tmp_path):
    price = 1 - 0.0492 * 91 / 360
    read = Read(tmp_path, "observation_date,DTB3\n2023-03-01,4.92\n2023-03-02,.\n", feed="rates")
    assert read.values == {"USD:DTB3": [pytest.approx(-math.log(price) * 365 / 91)]}


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        ({"USD": [0.0492] * 30}, {}),
        ({"DTB3": [0.0492] * 30}, {}),
        ({"DTB3": [0.05] * 30}, {}),
        ({"Rate (%)": [0.0492] * 30}, {}),
        ({"rf": [0.0492] * 30}, {}),
        ({"rf": [0.0002] * 30}, {"unit": "decimal"}),
        ({"days": [91] * 30, "USD": [0.0492] * 30}, {}),
        ({"EUR": [3.5] * 30, "USD": [0.0492] * 30}, {}),
        ({"USD": [0.0492] * 9 + [2.0]}, {}),
        ({"USD": [4.92] * 15 + [0.0492] * 15}, {}),
        ({"USD": [4.92] * 15 + [0.0492] * 15}, {"unit": "percent"}),
        ({"USD": [492] * 30}, {}),
        ({"USD": [75] * 30}, {}),
        ({"DTB3": [4.92] * 30}, {"unit": "decimal"}),
        ({"DTB3": [0.05] * 25 + [0.4] * 5}, {"unit": "decimal"}),
    ],
)
def test_a_rate_that_could_be_a_hundred_times_off_is_refused(tmp_path, columns, chosen):
    with pytest.raises(UnreadableFile, match="unit"):
        Read(tmp_path, daily(**columns), feed="rates", **chosen)


def test_a_tiny_rate_in_percent_is_doubted(tmp_path):
    assert "WARNING" in Read(tmp_path, daily(USD=[0.0492] * 30), feed="rates", unit="percent").notes
    assert "WARNING" not in Read(tmp_path, daily(DTB3=[0.05] * 30), feed="rates", unit="percent").notes


@pytest.mark.parametrize(
    ("name", "pair"),
    [
        ("EURUSD", "EUR/USD"),
        ("gbp/usd", "GBP/USD"),
        ("JPY=X", "USD/JPY"),
        ("EURUSD BGN Curncy", "EUR/USD"),
        ("DEXUSEU", "EUR/USD"),
        ("DEXJPUS", "USD/JPY"),
        ("US dollar/Euro (EXR.D.USD.EUR.SP00.A)", "EUR/USD"),
    ],
)
def test_names_of_exchange_rates(tmp_path, name, pair):
    assert list(Read(tmp_path, daily(**{name: [1.1, 1.2]}), feed="fx").values) == [pair]


def test_the_ecbs_files(tmp_path):
    history = table("Date,USD,JPY,CYP,", "{day},1.21,126.5,N/A,")
    assert Read(tmp_path, history, "eurofxref-hist.csv", "fx").values.keys() == {"EUR/USD", "EUR/JPY"}
    service = table("KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE,DECIMALS", "EXR.D.USD.EUR.SP00.A,D,USD,{day},1.21,4")
    assert Read(tmp_path, service, feed="fx").values == {"EUR/USD": [1.21] * 3}


def test_a_lone_currency_needs_its_other_side(tmp_path):
    with pytest.raises(UnreadableFile, match="set per"):
        Read(tmp_path, daily(GBP=[0.8, 0.81]), feed="fx")
    assert list(Read(tmp_path, daily(GBP=[0.8, 0.81]), feed="fx", per="USD").values) == ["USD/GBP"]


def test_log_returns_are_known_by_their_name_in_a_header_of_two_rows(tmp_path):
    text = table("Ticker,AAA,BBB\ndate,log_return,log_return", "{day},0.2,-0.1")
    values = Read(tmp_path, text, feed="returns", unit="decimal").values
    assert values == {"AAA": [0.2] * 3, "BBB": [-0.1] * 3}
