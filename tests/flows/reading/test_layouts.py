"""Long, wide and one-asset tables, and the vendors' exports."""

import math
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

from flows.feeds.inspection import inspect_file
from flows.workspace.errors import UnreadableFile
from tests.flows.reading.reader import DAYS, VALUES, Read, daily, table

BOTH = {
    "long": table("date,asset,price", "{day},AAA,{a}\n{day},BBB,{b}"),
    "long in a vendor's words": table("Symbol,Trade Date,Close,Adj. Close", "AAA,{day},1,{a}\nBBB,{day},1,{b}"),
    "long in unknown words": table("date,firm,level", "{day},AAA,{a}\n{day},BBB,{b}"),
    "long without a header": table("", "{day},AAA,{a}\n{day},BBB,{b}"),
    "padded with zero bytes": table("date,asset,price" + " " * 400, "{day},AAA\0,{a}\n{day},BBB,{b}"),
    "quantmod": table("Index,AAA.Close,AAA.Adjusted,BBB.Close,BBB.Adjusted", "{day},1,{a},1,{b}"),
    "flattened": table("Date,Close_AAA,Close_BBB,Volume_AAA,Dividends_AAA,Year", "{day},{a},{b},900,0,2021"),
    "names above an empty header": table("Ticker,AAA,BBB\nDate,,", "{day},{a},{b}"),
    "paired dates": table("Date,AAA,Date.1,BBB", "{day},{a},{day},{b}"),
}


@pytest.mark.parametrize("layout", BOTH)
def test_layouts_of_two_assets(tmp_path, layout):
    read = Read(tmp_path, BOTH[layout], "prices.csv")
    assert (read.values, read.dates, read.rejected) == (VALUES, DAYS, [])


ONE = {
    "yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume", "{day},1,1,1,1,{a},900", "Adj Close"),
    "nasdaq": ("Date, Close/Last, Volume, Open, High, Low", "{day:%m/%d/%Y},${a} ,900,$1 ,$1 ,$1", "Close/Last"),
    "investing": ('"Date","Price","Open","Vol.","Change %"', '"{day:%m/%d/%Y}","{a:,}","1","9.1M","2.03%"', "Price"),
    "stooq": ("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen", "{day},1,1,1,{a},900", "Zamkniecie"),
    "stooq's archive": ("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>", "AAA,D,{day:%Y%m%d},000000,1,{a}", "<CLOSE>"),
    "bloomberg": ("Security,AAA\nPeriod,D\n\nDate,PX_LAST,PX_VOLUME", "{day},{a},900", "PX_LAST"),
    "bars in letters": ("date,o,h,l,c,v", "{day},1230,1250,1220,{a},900", "c"),
    "last": ("Date,Open,High,Low,Last", "{day},1230,1250,1220,{a}", "Last"),
}


@pytest.mark.parametrize("vendor", ONE)
def test_exports_of_one_asset_say_which_column_is_taken(tmp_path, vendor):
    header, row, column = ONE[vendor]
    read = Read(tmp_path, table(header, row), "AAA Historical Data (1).csv")
    assert (read.values, read.dates) == ({"AAA": VALUES["AAA"]}, DAYS)
    assert repr(column) in read.notes


@pytest.mark.parametrize("names", [["AAA", "BBB"], ["LOW", "DAY"], ["OPEN"]])
@pytest.mark.parametrize("ticker_first", [False, True])
@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx", "unnamed.csv"])
def test_yfinance_in_both_orders_of_its_levels(tmp_path, names, ticker_first, suffix):
    expected = dict(zip(names, VALUES.values(), strict=False))
    fields = {"Adj Close": 1, "Close": 2, "Dividends": 0, "High": 3, "Low": 0.5, "Open": 2, "Volume": 1000}
    columns = {(field, name): np.array(expected[name]) * factor for field, factor in fields.items() for name in names}
    frame = pd.DataFrame(columns, pd.DatetimeIndex(DAYS, name="Date")).rename_axis(columns=["Price", "Ticker"])
    frame = frame.swaplevel(axis=1).sort_index(axis=1) if ticker_first else frame
    frame = frame.rename_axis(index=None, columns=[None, None]) if suffix == "unnamed.csv" else frame
    write = {"parquet": frame.to_parquet, "xlsx": frame.to_excel}.get(suffix, frame.to_csv)
    write(tmp_path / f"download.{suffix}")
    read = Read(tmp_path, None, f"download.{suffix}")
    assert (read.values, read.dates, read.rejected) == (expected, DAYS, [])


def test_bloomberg_with_one_column_of_dates(tmp_path):
    header = "Start Date,1/12/2021\n\n,AAA US Equity,,BBB LN Equity,\n,Last Price,Volume,Last Price,Volume\n"
    content = table(header + "Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME", "{day},{a},900,{b},#N/A N/A")
    assert Read(tmp_path, content).values == {"AAA US Equity": VALUES["AAA"], "BBB LN Equity": VALUES["BBB"]}


@pytest.mark.parametrize(
    "header",
    ["A Equity,,,B Equity,\nDate,PX_LAST,,Date,PX_LAST", "Date,A Equity,,Date,B Equity", ",A Equity,,,B Equity"],
)
@pytest.mark.parametrize("spelling", ["2021-01-{}", "442{}"])
def test_blocks_keep_their_own_dates(tmp_path, header, spelling):
    first, second, third, fourth = (spelling.format(day) for day in (12, 13, 14, 15))
    content = f"{header}\n{first},1.5,,{second},7.5\n{second},1.6,,{third},7.6\n,,,{fourth},7.7\n"
    read = Read(tmp_path, content)
    offsets = [(asset, (day - read.dates[0]).days) for asset, day in read.rows.select("asset", "date").rows()]
    assert offsets == [("A Equity", 0), ("A Equity", 1), ("B Equity", 1), ("B Equity", 2), ("B Equity", 3)]
    assert read.values["B Equity"] == [7.5, 7.6, 7.7] and not read.rejected


CRSP = """PERMNO,date,TICKER,PRC,RET,CFACPR
14593,20210112,AAA,300,C,3
14593,20210113,AAA,-101,0.01,1
11850,20210112,BBB,45.25,-0.02,1
11850,20210113,BBB,,-99,1
"""


def test_crsp_prices_are_unsigned_and_split_adjusted(tmp_path):
    assert Read(tmp_path, CRSP).values == {"AAA": [100, 101], "BBB": [45.25]}
    assert "WARNING: CRSP prices are not adjusted" in Read(tmp_path, CRSP.replace("CFACPR", "SHROUT")).notes


def test_crsp_returns_are_decimals_without_their_codes(tmp_path):
    read = Read(tmp_path, CRSP, feed="returns", unit="percent")
    assert read.values == {"AAA": [pytest.approx(math.log(1.01))], "BBB": [pytest.approx(math.log(0.98))]}


def test_crsp_numbers_name_the_assets_once_a_ticker_changes(tmp_path):
    assert Read(tmp_path, CRSP.replace("0113,AAA", "0113,NEW")).values.keys() == {"14593", "11850"}


FRENCH = """This file was created using the 202108 CRSP database.
Missing data are indicated by -99.99 or -999.

  Average Value Weighted Returns -- Monthly
,NoDur,Hlth ,Other
192607,   1.45, -99.99,   2.00
192608,   3.97,   4.25,   2.00

  {}
,NoDur,Hlth ,Other
{},   9.00,   9.00,   9.00

Copyright 2021 Kenneth R. French
"""


@pytest.mark.parametrize("second", [("Average Equal Weighted Returns -- Monthly", 192607), ("Annual Factors", 1927)])
def test_only_the_first_of_frenchs_tables_is_read(tmp_path, second):
    read = Read(tmp_path, FRENCH.format(*second), feed="returns", unit="percent")
    assert read.dates == [date(1926, 7, 31), date(1926, 8, 31)]
    assert np.expm1(read.values["NoDur"] + read.values["Hlth"]) == pytest.approx([0.0145, 0.0397, 0.0425])


def test_a_first_row_with_a_spoilt_date_is_not_the_header(tmp_path):
    read = Read(tmp_path, FRENCH.format("Annual", 1927).replace("192607", "n/a"), feed="returns", unit="percent")
    assert read.values.keys() == {"NoDur", "Hlth", "Other"}


def test_large_row_numbers_are_not_dates(tmp_path):
    lines = [f"{25000 + k},{day:%Y%m%d},{VALUES['AAA'][k]}" for k, day in enumerate(DAYS)]
    read = Read(tmp_path, "\n".join([",,AAA", *lines, ""]))
    assert (read.values, read.dates) == ({"AAA": VALUES["AAA"]}, DAYS)


COLLIDING = [
    ["LOW", "OPEN", "C", "NA", "TRUE", "DAY", "ID", "X"],
    ["O", "H", "L", "C"],
    ["OPEN", "HIGH", "LOW", "C"],
    ["X", "AAA"],
    ["ID", "LOW"],
    ["PRC", "AAA", "BBB"],
    ["RET", "AAA", "KEY"],
    ["TS", "DT", "SYM", "NAV", "PX"],
    ["7203", "10107", "600519"],
    ["C"],
    ["LOW"],
]


@pytest.mark.parametrize("names", COLLIDING, ids="-".join)
@pytest.mark.parametrize("layout", ["wide", "unnamed dates", "long"])
def test_tickers_that_are_also_column_words(tmp_path, names, layout):
    expected = {name: [20.5 * k + 30.1, 20.5 * k + 31.2, 20.5 * k + 30.7] for k, name in enumerate(names)}
    frame = pl.DataFrame({"date": DAYS} | expected)
    frame = frame.unpivot(index="date", variable_name="ticker", value_name="close") if layout == "long" else frame
    content = frame.write_csv().removeprefix("date" if layout == "unnamed dates" else "")
    assert Read(tmp_path, content, "prices.csv").values == expected


def stacked(**columns):
    """Two long series, one after the other, so that the first rows show only one."""
    parts = [daily(price=np.linspace(level, level + 9, 2500)) for level in (10, 50)]
    return pl.concat(parts).with_columns(**{name: np.repeat(values, 2500) for name, values in columns.items()})


UNCLEAR = {
    "two closes": (table("date,Close (AAA),Close (BBB)", "{day},{a},{b}"), "set `column`"),
    "no close": (table("date,open,high,low,volume", "{day},10,11,9.5,900"), "no closing price"),
    "volumes": (table("date,asset,volume", "{day},AAA,900"), "set `column`"),
    "unknown fields": (table("date,asset,f1,f2", "{day},AAA,{a},{b}"), "set `column`"),
    "no header": (table("", "{day},{a},{b}"), "no header"),
    "returns": (table("date,asset,return", "{day},AAA,0.01"), "inbox/returns"),
    "wide returns": (daily(AAA=np.sin(np.arange(40)) / 100), "inbox/returns"),
    "two series under one name": (stacked(asset=["AAA", "AAA"]), "several values a date.*call their column `asset`"),
    "dates on the right": (table("AAA,Date,BBB,Date", "{a},{day},{b},{day}"), "to the left"),
    "a nameless block": (table(",,,B Equity,,A Equity\nPX_LAST,Date,,Date,PX_LAST", "{a},{day},,{day},{b}"), "name"),
}


@pytest.mark.parametrize("case", UNCLEAR)
def test_what_is_unclear_is_refused(tmp_path, case):
    content, remedy = UNCLEAR[case]
    with pytest.raises(UnreadableFile, match=remedy):
        Read(tmp_path, content)


@pytest.mark.parametrize("names", [["AAA", "BBB"], [1111, 2222]])
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_names_under_an_unknown_header_are_found_though_the_first_rows_show_only_one(tmp_path, names, suffix):
    values = Read(tmp_path, stacked(firm=names), f"prices.{suffix}").values
    assert {name: own[0] for name, own in values.items()} == {str(names[0]): 10, str(names[1]): 50}


def test_a_column_of_fields_is_seen_though_the_first_rows_show_only_one(tmp_path):
    read = Read(tmp_path, stacked(asset=["AAA", "AAA"], field=["volume", "close"]))
    assert read.values == {"AAA": pytest.approx(np.linspace(50, 59, 2500))}


def test_settings_choose_the_column_and_the_name(tmp_path):
    read = Read(tmp_path, UNCLEAR["two closes"][0], column="Close (BBB)", asset="BBB")
    assert read.values == {"BBB": VALUES["BBB"]}


def test_inspect_shows_sorted_rows_and_what_would_be_quarantined(desk):
    desk.configure('[feeds.daily.files."odd*.csv"]\ncolumn = "Close"\n')
    desk.put("date,asset,Close,Adj Close\n2021-01-13,B,2,9\n2021-01-12,B,0,9\n2021-01-12,A,1,9\n", "odd one.csv")
    found = inspect_file(desk.workspace.inbox / "daily" / "odd one.csv", None, desk.root.parent)
    assert found.rows.columns == ["date", "asset", "price"]
    assert found.rows.rows() == [(DAYS[0], "A", 1), (DAYS[1], "B", 2)]
    assert found.troubles == ["Quarantined, line 3: the price 0.0 is not positive and finite"]
