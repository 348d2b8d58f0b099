"""One asset's fields are not assets, assets are not fields, and the adjusted close is the price."""
# ruff: noqa: RUF001

import numpy as np
import polars as pl
import pytest

from flows.reading.grids.table import tables_in
from flows.reading.rows.layout import sources_in
from flows.workspace.errors import UnreadableFile
from flows.workspace.settings import FileFormat
from tests.flows.desk import simulated_prices
from tests.flows.reading.reader import VALUES, Read, daily, table


def bars(n_days, seed=0, level=80):
    random = np.random.default_rng(seed)
    night, day, up, down = random.standard_normal((4, n_days)) * [[0.003], [0.012], [0.004], [0.004]]
    close = level * np.exp(np.cumsum(night + day))
    opening = close / np.exp(day)
    high, low = np.maximum(opening, close) * np.exp(abs(up)), np.minimum(opening, close) / np.exp(abs(down))
    prices = {"o": opening, "h": high, "l": low, "c": close, "m": (high + low + opening + close) / 4}
    return {key: own.round(2) for key, own in prices.items()} | {"v": random.integers(10**4, 10**6, n_days)}


FOREIGN = {
    "korean": "c종가 o시가 h고가 l저가 v거래량",
    "traditional chinese": "o開盤 c收盤 h最高 l最低 v成交量",
    "turkish": "oAçılış hYüksek lDüşük cKapanış vHacim",
    "russian without volume": "oОткр hМакс lМин cЗакр",
    "finnish with an average": "oAvaus lAlin hYlin mKeski cPäätös vVaihto",
    "one english word": "oAvaus hYlin lAlin cPäätös vVolume",
    "letters like tickers": "oAPE hMAX lMIN cCIE",
}


@pytest.mark.parametrize("language", FOREIGN)
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("n_days", [25, 400])
def test_bars_show_in_the_numbers(tmp_path, language, newest_first, n_days):
    own, names = bars(n_days), {word[0]: word[1:] for word in FOREIGN[language].split()}
    frame = daily(**{name: own[key] for key, name in names.items()}).rename({"date": "päivä"})
    read = Read(tmp_path, frame.reverse() if newest_first else frame)
    assert read.values == {"AAA": own["c"].tolist()} and "WARNING" not in read.notes
    found = next(tables_in(tmp_path / "AAA.csv", FileFormat(), tmp_path))
    [source] = sources_in(found, "daily", FileFormat())
    assert [found.columns[k] for k in source.bars] == [names[key] for key in "ohlc"]


@pytest.mark.parametrize("n_days", [1, 3, 50])
@pytest.mark.parametrize(
    "line",
    ["{day},{o},{h},{l},{c}", "{day:%Y.%m.%d},00:00,{o},{h},{l},{c},{v}", "AAA,D,{day:%Y%m%d},{o},{h},{l},{c},{v},0"],
)
def test_bars_without_a_header(tmp_path, line, n_days):
    frame = daily(**bars(n_days)).rename({"date": "day"})
    content = "".join(line.format(**row) + "\n" for row in frame.iter_rows(named=True))
    assert Read(tmp_path, content).values == {"AAA": frame["c"].to_list()}


@pytest.mark.parametrize("has_header", [False, True])
def test_foreign_bars_of_several_assets(tmp_path, has_header):
    parts = {"7001": bars(30), "7002": bars(30, 1, 2000)}
    frame = pl.concat(daily(koodi=[name] * 30, **{f"x{k}": own[k] for k in "ohlcv"}) for name, own in parts.items())
    read = Read(tmp_path, frame.sort("date").write_csv(include_header=has_header))
    assert read.values == {name: own["c"].tolist() for name, own in parts.items()}


@pytest.mark.parametrize("n_days", [1, 3, 21, 60])
@pytest.mark.parametrize("names", ["ABCD", "ABCDEFGHIJKL"])
def test_assets_of_like_price_are_not_bars(tmp_path, n_days, names):
    for seed in range(8):
        assert Read(tmp_path, simulated_prices(n_days, names, seed)).values.keys() == set(names)


def test_what_only_may_be_bars_is_doubted_until_a_setting_settles_it(tmp_path):
    prices = simulated_prices(30)["A"]
    frame = daily(Retail=prices, Founders=prices * 1.01, Hedged=prices * 0.99, Income=prices * 1.005)
    assert 'set layout = "wide" under [feeds.daily.files."AAA.csv"]' in Read(tmp_path, frame).notes
    for chosen, n_assets in (({"layout": "wide"}, 4), ({"column": "Income"}, 1)):
        read = Read(tmp_path, frame, **chosen)
        assert len(read.values) == n_assets and "WARNING" not in read.notes


ONE_PRICE = {
    "settlement": ("Trade Date,Settlement Price,Open Interest", "{day},{a},25000"),
    "settlement among more": ("Date,Prior Settle,Settlement,Est Volume,OI", "{day},9,{a},700,25000"),
    "nav": ("Date,Shares Outstanding,NAV,Total Net Assets", "{day},120000,{a},147000000.5"),
    "nav in capitals": ("DATE,NAV,SHARES", "{day},{a},120000"),
    "nav in one word": ("date,netAssetValuePerShare,unitsInIssue", "{day},{a},120000"),
    "foreign nav": ("Datum,Anteilswert,Fondsvermögen", "{day},{a},147000000.5"),
    "foreign shares": ("Fecha,Valor liquidativo,Participaciones", "{day},{a},120000"),
    "words in another order": ("Date,Price Open,Price Close", "{day},9,{a}"),
    "a vendor's prefix": ("ticker,date,S_DQ_CLOSE,S_DQ_VOLUME", "AAA,{day},{a},900"),
    "adjusted": ("Date,Closing Price,Adjusted Closing Price USD", "{day},9,{a}"),
    "adjusted in brackets": ("Date,Close,Close (adjusted)", "{day},9,{a}"),
    "adjusted for": ("Date,Close,Split and Dividend Adjusted Close", "{day},9,{a}"),
    "unadjusted": ("Date,Close (unadjusted),Close", "{day},9,{a}"),
    "adjusted abroad": ("Datum,Schluss,Schluss bereinigt", "{day},9,{a}"),
    "a factor beside an adjusted close": ("date,close,adj_close,adj_factor", "{day},9,{a},3"),
    "a row of currencies": ("Date,Close,Volume\n,USD,USD", "{day},{a},900"),
}


@pytest.mark.parametrize("case", ONE_PRICE)
def test_one_price_is_taken_from_an_assets_fields(tmp_path, case):
    read = Read(tmp_path, table(*ONE_PRICE[case]))
    assert (read.values, read.rejected) == ({"AAA": VALUES["AAA"]}, [])


@pytest.mark.parametrize("header", ["T. Rowe Price,Apple", "Gold Price,Oil Price", "Fund NAV,Benchmark", "NAV,LOW"])
def test_names_with_a_fields_word_stay_assets(tmp_path, header):
    assert Read(tmp_path, table(f"date,{header}", "{day},{a},{b}")).values.keys() == set(header.split(","))


def test_a_column_that_may_be_a_count_is_doubted_and_quotes_are_refused(tmp_path):
    frame = daily(Abrechnung=[75.2, 75.9, 74.8], Kontrakte=[25010, 25300, 25120])
    assert "WARNING: Kontrakte is read as an asset" in Read(tmp_path, frame).notes
    with pytest.raises(UnreadableFile, match=r"no closing price.*set `column`"):
        Read(tmp_path, table("date,bid,ask", "{day},{a},{a}"))


def test_an_adjusted_close_shows_in_the_numbers(tmp_path):
    own = bars(40)
    adjusted = (own["c"] * np.where(np.arange(40) < 25, 0.97, 1)).round(4)
    frame = daily(**{f"x{k}": own[k] for k in "ohlc"}, oikaistu=adjusted, vaihto=own["v"])
    assert Read(tmp_path, frame.write_csv(include_header=False)).values == {"AAA": adjusted.tolist()}


HEADERS = {
    "codes and currencies": "Name,AAA,BBB\nCode,1234(P),5678(P)\nCURRENCY,C$,Y",
    "one currency": "Name,AAA,BBB\nCurrency,USD,USD",
    "unlabelled currencies": ",AAA,BBB\n,USD,EUR",
    "currencies beside the date": ",AAA,BBB\nDate,USD,GBp",
    "currencies below the date": "Date,AAA,BBB\n,USD,EUR",
    "tickers and long names": "Name,Alpha Inc,Beta plc\nTicker,AAA,BBB\nISIN,US01,GB02",
    "above an empty row": "Name,AAA,BBB\nCurrency,USD,EUR\nDate,,",
    "with fields": ",AAA,BBB\n,USD,EUR\nDate,Close,Close",
    "with a preamble": "Start,2021-01-01\nFrequency,D\nName,AAA,BBB\nDatatype,RI,RI",
}


@pytest.mark.parametrize("case", HEADERS)
def test_rows_of_codes_and_currencies_are_not_names(tmp_path, case):
    read = Read(tmp_path, table(HEADERS[case], "{day},{a},{b}"))
    assert (read.values, read.rejected) == (VALUES, [])


TRUE = simulated_prices(60)["A"].to_numpy()
BEFORE = np.arange(60) < 40
PLAIN = TRUE * np.where(BEFORE, 2, 1)
FACTORS = {
    "compustat": {"prccd": PLAIN / np.where(BEFORE, 1, 1.02), "ajexdi": 1 + BEFORE, "trfd": np.where(BEFORE, 1, 1.02)},
    "compustat without dividends": {"prccd": PLAIN, "AJEXDI": 1 + BEFORE, "trfd": [None] * 60},
    "crsp": {"DlyPrc": PLAIN, "DlyCumFacPr": 1 + BEFORE},
    "one that multiplies": {"close": PLAIN, "adj_factor": np.where(BEFORE, 0.5, 1)},
    "one that divides": {"close": PLAIN, "Cumulative Adjustment Factor": 1 + BEFORE},
    "a ratio on the day": {"close": PLAIN, "split_coefficient": 1 + (np.arange(60) == 40)},
    "its inverse on the day": {"close": PLAIN, "AdjustmentFactor": np.where(np.arange(60) == 40, 0.5, 1)},
    "a ratio among zeros": {"close": PLAIN, "Splits": 2 * (np.arange(60) == 40)},
    "applied already": {"Close": TRUE, "Stock Splits": 2 * (np.arange(60) == 40)},
}


@pytest.mark.parametrize("case", FACTORS)
@pytest.mark.parametrize("is_long", [False, True])
def test_adjustment_factors_are_applied_as_the_prices_show(tmp_path, case, is_long):
    frame = daily(**FACTORS[case])
    if is_long:
        frame = pl.concat(frame.with_columns(ticker=pl.lit(name)) for name in ("AAA", "BBB")).reverse()
    read = Read(tmp_path, frame)
    assert read.values["AAA"] == pytest.approx(TRUE) and "WARNING" not in read.notes


def test_a_factor_whose_use_does_not_show_is_doubted_until_it_is_set(tmp_path):
    content = table("date,close,adj_factor", "{day},{a},2")
    assert 'set factor = "multiply", "divide" or "none"' in Read(tmp_path, content).notes
    for factor, scale in (("multiply", 2), ("divide", 0.5), ("none", 1)):
        read = Read(tmp_path, content, factor=factor)
        assert read.values["AAA"][0] == scale * VALUES["AAA"][0] and "WARNING" not in read.notes


def test_compustat_prices_without_their_factor_are_doubted(tmp_path):
    assert "WARNING: Compustat prices are not adjusted" in Read(tmp_path, table("date,prccd", "{day},{a}")).notes
    assert "WARNING: AAA has no ajexdi" in Read(tmp_path, table("date,prccd,ajexdi", "{day},{a},")).notes
