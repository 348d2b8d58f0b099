"""Files as their publishers deliver them, through ingest, against a plain reading with pandas."""

import numpy as np
import pandas as pd
import pytest

from tests.real_data import real

FACTORS = "french/F-F_Research_Data_Factors_daily_CSV.zip"
WORLD = ("DAX", "FTSE", "GOLD", "HSI", "NIKKEI", "OIL_Brent", "SMI", "SP500")


def dated(frame, form=None):
    return frame.set_axis(pd.to_datetime(frame.index.astype(str), format=form))


def wide(path):
    return dated(pd.read_csv(path, index_col=0))


def one(column, name=None, **options):
    def read(path):
        cells = dated(pd.read_csv(path, index_col=0, skipinitialspace=True, **options))[column]
        return cells.astype(str).str.strip("$ ").astype(float).to_frame(name or path.stem)

    return read


def french(form="%Y%m%d", **options):
    def read(path):
        frame = pd.read_csv(path, **({"index_col": 0, "skipinitialspace": True} | options))
        frame = frame.mask(frame == -99.99).dropna(how="all")
        frame.index = frame.index.astype(int)
        frame = dated(frame.rename(columns=str.strip).drop(columns="Unnamed: 0", errors="ignore"), form)
        return frame if "%d" in form else frame.set_axis(frame.index + pd.offsets.MonthEnd())

    return read


def parquet(path):
    frame = pd.read_parquet(path)
    return dated(frame.set_index(frame.columns[0])).astype(str).astype(float)


FILES = {
    **dict.fromkeys(["daily/us_stocks_20.csv.gz", "daily/sp500_index.csv.gz", "daily/late_listings.csv"], wide),
    "daily/us_stocks_471.parquet": parquet,
    "daily/etf_returns.csv": wide,
    "exports/HSI.csv": one("Adj Close"),
    "exports/MSFT.csv": one("Adj Close"),
    "exports/HistoricalQuotes.csv": one("Close/Last"),
    "exports/S&P 500 Historical Data.csv": one("Price", "S&P 500", thousands=","),
    "exports/aapl_us_d.csv": one("Zamkniecie"),
    **{f"world/{name}.csv": one("close") for name in WORLD},
    "french/10_Industry_Portfolios.CSV": french("%Y%m", skiprows=11),
    "french/10_Industry_Portfolios_Daily.CSV": french(),
    "french/10_Portfolios_Prior_12_2_Daily.csv": french(index_col=1),
    "french/Portfolios_Formed_on_ME_daily.csv": french(),
    FACTORS: french(skiprows=4, skipfooter=2, engine="python"),
}


def assert_delivered(desk, expected):
    query = "select date, name, delivered from raw.observations join meta.series using (series_id)"
    found = desk.sql(query).to_pandas().pivot(index="date", columns="name", values="delivered")
    expected = expected.dropna(how="all").dropna(axis=1, how="all").sort_index()
    assert sorted(found.columns) == sorted(expected.columns) and list(found.index) == list(expected.index)
    np.testing.assert_allclose(found[expected.columns], expected, rtol=1e-12)
    assert not desk.column("select message from alerts where kind like 'file%'")


@pytest.mark.parametrize("name", FILES)
def test_prices_and_returns(new_desk, name):
    unit = "percent" if name.startswith("french") else "decimal" if "returns" in name else None
    desk = new_desk(f'[feeds.returns]\nunit = "{unit}"\n' if unit else "")
    desk.put(real(name), feed="returns" if unit else "daily").ingest()
    expected = FILES[name](real(name)).sort_index()
    assert_delivered(desk, expected)
    series = expected.iloc[:, -1].dropna()
    logs = np.log1p(series / (100 if unit == "percent" else 1)) if unit else np.log(series).diff()
    last = desk.value("select arg_max(log_return, date) from returns where asset = ?", series.name)
    assert last == pytest.approx(logs.iloc[-1], abs=1e-9)


def test_bill_rates(desk):
    path = real("rates/DTB3.csv")
    desk.put(path, feed="rates").ingest()
    assert_delivered(desk, dated(pd.read_csv(path, index_col=0, na_values=".")).add_prefix("USD:"))
    ratio = desk.value("select median(value / delivered) from raw.observations where delivered > 0")
    assert ratio == pytest.approx(0.01 * 365 / 360, rel=0.005)


def test_frenchs_rate(desk):
    desk.put(real(FACTORS), feed="rates").ingest()
    assert_delivered(desk, FILES[FACTORS](real(FACTORS))[["RF"]].add_prefix("USD:"))
    assert desk.value("select arg_max(value, date) from raw.observations") == pytest.approx(0.00006 * 252, rel=1e-4)


def test_the_ecbs_exchange_rates(desk):
    path = real("fx/eurofxref-hist.zip")
    assert_delivered(desk.put(path, feed="fx").ingest(), wide(path).add_prefix("EUR/"))
