"""Tables that are turned, keyed by numbers, typed or nested."""

import gzip
import json
from datetime import UTC, datetime

import pandas as pd
import polars as pl
import pyarrow.feather
import pytest
import xlsxwriter

from flows.reading.grids import json_text, spill
from flows.reading.reader import Reading
from flows.workspace.errors import UnreadableFile
from flows.workspace.settings import FileFormat
from tests.flows.desk import simulated_prices
from tests.flows.reading.reader import DAYS, VALUES, Read, table
from tests.flows.reading.test_saved_forms import workbook, zipped

SECONDS = [int(datetime(*day.timetuple()[:3], 5, tzinfo=UTC).timestamp()) for day in DAYS]
MILLISECONDS, TEXTS = [1000 * stamp for stamp in SECONDS], list(map(str, DAYS))
WIDE = pd.DataFrame(VALUES, pd.DatetimeIndex(DAYS, name="date"))
LONG = WIDE.reset_index().melt("date", var_name="ticker", value_name="close")
ACROSS = "AAA,1230.5,1241.25,1225.75\nBBB,45.25,44.5,46.1\n"


def bars(names, stamps=TEXTS, asset="AAA", kind=float, **more):
    """Records of a stamp, open, high, low, close and volume, under these names."""
    rows = [
        (t, *map(kind, (c * 0.995, c * 1.01, c * 0.99, c, 900))) for t, c in zip(stamps, VALUES[asset], strict=True)
    ]
    return [dict(zip(names.split(","), row, strict=True)) | more for row in rows]


def rows_of(records):
    return [list(record.values()) for record in records]


def columns_of(records):
    return {name: [record[name] for record in records] for name in records[0]}


WORDS, LETTERS = "date,open,high,low,close,volume", "t,o,h,l,c,v"
ONE_ASSET = {
    "records": bars(WORDS),
    "letters beside a ticker": {"ticker": "AAA", "adjusted": True, "results": bars(LETTERS, MILLISECONDS, n=7)},
    "keyed by date": {
        "Meta Data": {"1. Information": "Daily", "2. Symbol": "AAA", "3. Last Refreshed": "2021-01-14"},
        "Time Series (Daily)": {
            row.pop("d"): row for row in bars("d,1. open,2. high,3. low,4. close,5. volume", kind=str)
        },
    },
    "adjusted": bars("date,adjOpen,adjHigh,adjLow,adjClose,adjVolume", close=9, splitFactor=1, divCash=0),
    "beside a description": {"meta": {"symbol": "AAA", "interval": "1day"}, "values": bars(WORDS), "status": "ok"},
    "lists without a header": [[*row, row[0] + 86399999, "91.5", 12] for row in rows_of(bars(WORDS, MILLISECONDS))],
    "lists under a name": {"error": [], "result": {"AAA": rows_of(bars(WORDS, SECONDS, kind=str)), "last": 5}},
    "observations": {
        "realtime_start": "2024-05-01",
        "count": 3,
        "observations": [
            {"realtime_start": "2024-05-01", "realtime_end": "2024-05-01", "date": day, "value": str(value)}
            for day, value in zip([*TEXTS, "2021-01-15"], [*VALUES["AAA"], "."], strict=True)
        ],
    },
    "lists beside their header": {
        "dataset": {"dataset_code": "AAA", "column_names": WORDS.split(","), "data": rows_of(bars(WORDS))}
    },
    "lists beside a schema": {
        "datatable": {"data": rows_of(bars(WORDS)), "columns": [{"name": name} for name in WORDS.split(",")]}
    },
    "a list a column": columns_of(bars(LETTERS, SECONDS)) | {"s": "ok"},
    "nested columns in a time zone": {
        "chart": {
            "result": [
                {
                    "meta": {"symbol": "AAA", "exchangeTimezoneName": "Australia/Sydney", "validRanges": list("abc")},
                    "timestamp": [stamp - 6 * 3600 for stamp in SECONDS],
                    "events": {"dividends": {str(SECONDS[1]): {"amount": 0.2, "date": SECONDS[1]}}},
                    "indicators": {"quote": [{"close": [9, 9, 9]}], "adjclose": [{"adjclose": VALUES["AAA"]}]},
                }
            ],
            "error": None,
        }
    },
    "pairs for each field": {
        "market_caps": [[stamp, 5e9] for stamp in MILLISECONDS],
        "prices": list(zip(MILLISECONDS, VALUES["AAA"], strict=True)),
    },
    "nested records": {"candles": [{"time": row.pop("t"), "mid": row} for row in bars(LETTERS, kind=str)]},
}


@pytest.mark.parametrize("shape", ONE_ASSET)
def test_json_of_one_asset(tmp_path, shape):
    content = json.dumps(ONE_ASSET[shape], indent=len(shape) % 2 or None)
    read = Read(tmp_path, content, "reply" if "AAA" in content else "AAA.json")
    assert (read.values, read.dates, read.rejected) == ({"AAA": VALUES["AAA"]}, DAYS, [])
    assert "WARNING" not in read.notes


BOTH = {
    "json by ticker": json.dumps({"bars": {name: bars(LETTERS, asset=name) for name in VALUES}, "next": None}),
    "json in a list": json.dumps([{"symbol": name, "historical": bars(WORDS, asset=name)} for name in VALUES]),
    "json of a day each": json.dumps([row for name in VALUES for row in bars(LETTERS, MILLISECONDS, name, T=name)]),
    "replies a line": "\n".join(json.dumps({"symbol": name, "data": bars(WORDS, asset=name)}) for name in VALUES),
    "latest quotes": "\n".join(
        json.dumps({name: {"day": day, "close": own[k]} for name, own in VALUES.items()}) for k, day in enumerate(TEXTS)
    ),
    "json lines": LONG.to_json(orient="records", lines=True, date_format="iso"),
    "json lines in utf-16": LONG.to_json(orient="records", lines=True, date_format="iso").encode("utf-16"),
    "json in a zip": zipped(**{"a.json": LONG.to_json(date_format="iso")}),
    **{f"wide, {way}": WIDE.to_json(orient=way, date_format="iso") for way in ("columns", "index", "split", "table")},
    **{f"long, {way}": LONG.to_json(orient=way, date_format="iso") for way in ("columns", "index", "split", "values")},
    "keyed by epochs": json.dumps({name: dict(zip(MILLISECONDS, own, strict=True)) for name, own in VALUES.items()}),
    "across": f"ticker,{','.join(TEXTS)}\n{ACROSS}",
    "across below a title": f"Closes as of,2021-01-14\n\n,12/01/2021,13/01/2021,14/01/2021\n{ACROSS}Source: us\n",
    "across with points": f'"the\nname",12.01.2021,13.01.2021,14.01.2021\n{ACROSS}',
    "across in digits": f"Date,20210112,20210113,20210114\n{ACROSS}",
    "across from r": f",X2021.01.12,X2021.01.13,X2021.01.14\n{ACROSS}",
    "across with fields": f"ticker,field,{','.join(TEXTS)}\nAAA,Volume,5,6,7\n"
    + ACROSS.replace(",", ",Close,", 1).replace("BBB,", "BBB,Close,"),
    "across in a workbook": workbook(Sheet=[["Name", *DAYS], *([name, *own] for name, own in VALUES.items())]),
    "field rows": table("date,asset,field,value", "{day},AAA,open,9\n{day},AAA,close,{a}\n{day},BBB,CLOSE,{b}"),
    "field rows in unknown words": table(
        "pvm,kenttä,osake,arvo", "{day},Close,AAA,9\n{day},Adj Close,AAA,{a}\n{day},Adj Close,BBB,{b}"
    ),
    "field rows with text": table(
        "date,ticker,item,value", "{day},AAA,CRNCY,USD\n{day},AAA,PX_LAST,{a}\n{day},BBB,PX_LAST,{b}"
    ),
    "melted": table("date,variable,value", "{day},AAA,{a}\n{day},BBB,{b}"),
    "epochs last": table("ticker,volume,close,start", "AAA,45000,{a},{day}\nBBB,45100,{b},{day}", MILLISECONDS),
    "digits late": table("ticker,lot,close,pvm", "AAA,45000,{a},{day:%Y%m%d}\nBBB,45100,{b},{day:%Y%m%d}"),
}


@pytest.mark.parametrize("form", BOTH)
def test_forms_of_two_assets(tmp_path, form):
    read = Read(tmp_path, BOTH[form], "prices")
    assert (read.values, read.dates, read.rejected) == (VALUES, DAYS, [])
    assert "WARNING" not in read.notes


WRITERS = {
    "feather": lambda path: WIDE.reset_index().to_feather(path),
    "feather in small blocks": lambda path: pyarrow.feather.write_feather(LONG, path, chunksize=2),
    "arrow stream": lambda path: pl.from_pandas(LONG).write_ipc_stream(path),
    "old stata": lambda path: WIDE.astype("float32").to_stata(path, convert_dates={"date": "td"}, version=114),
    "labelled stata": lambda path: LONG.astype({"ticker": "category"}).to_stata(path, write_index=False, version=118),
}


@pytest.mark.parametrize("form", WRITERS)
def test_typed_files_are_read_whole_or_refused(tmp_path, form):
    WRITERS[form](path := tmp_path / "prices")
    read = Read(tmp_path, None, "prices")
    assert (read.values, read.dates) == (VALUES, DAYS)
    with pytest.raises(UnreadableFile, match="truncated"):
        Read(tmp_path, path.read_bytes()[: -path.stat().st_size // 8])


@pytest.mark.parametrize("header", ["sid,pvm,px", ""])
@pytest.mark.parametrize("ids", [(1, 2), (10107, 14593), (200001, 600519)])
def test_numbers_name_the_assets(tmp_path, header, ids):
    content = table(header, f"{ids[0]},{{day}},{{a}}\n{ids[1]},{{day}},{{b}}")
    assert Read(tmp_path, content).values == dict(zip(map(str, ids), VALUES.values(), strict=True))


def test_numbers_name_the_assets_of_a_single_day(tmp_path):
    read = Read(tmp_path, "date,volume,share_no,close\n2021-01-12,900,1111,5.5\n2021-01-12,800,2222,7.5\n")
    assert read.values == {"1111": [5.5], "2222": [7.5]}


def test_field_rows_meet_their_factors_from_anywhere_in_a_large_file(tmp_path, monkeypatch):
    monkeypatch.setattr(spill, "ROWS_AT_ONCE", 10)
    prices = simulated_prices(30, "A")
    rows = prices.select("date", asset=pl.lit("A"), prccd=pl.col("A") * 2, ajexdi=2.0)
    read = Read(tmp_path, rows.unpivot(index=["date", "asset"], variable_name="field"))
    assert read.values == {"A": prices["A"].to_list()} and read.rows["line"].to_list() == list(range(2, 32))


def test_a_key_that_first_comes_late_in_json_lines_is_read(tmp_path):
    records = simulated_prices(400, "A").with_columns(pl.col("date").cast(pl.String)).to_dicts()
    records[-1]["LATE"] = 5.5
    assert Read(tmp_path, "\n".join(map(json.dumps, records))).values["LATE"] == [5.5]


def test_intraday_bars_without_a_header(tmp_path):
    (path := tmp_path / "AAA.csv").write_text(
        "".join(
            f"2021.01.12,10:0{k},{o},{h},{low},{c},5\n" for k, (_, o, h, low, c, _) in enumerate(rows_of(bars(WORDS)))
        )
    )
    rows = pl.concat(Reading(path, "intraday", FileFormat(timezone="UTC")).batches())
    assert rows["price"].to_list() == VALUES["AAA"] and rows["open"].count() == rows["time"].n_unique() == 3


EMPTY = {
    "header": "Date,Open,Close",
    "foreign header": "日付;始値;終値\r\n",
    "numbers for names": "date,7203,10107\n",
    "title and footer": "Prices from,2021-01-12,\nDate,Close,Volume\n\nRows: 0\n",
    "three rows": "Price,Close,Volume\nTicker,AAA,AAA\nDate,,\n",
    "packed": gzip.compress(b"date,close\n"),
    "workbook": workbook(Prices=[["Date", "Close"]]),
    "parquet": WIDE[:0].to_parquet(),
    "json list": "[]",
    "json results": '{"ticker": "AAA", "resultsCount": 0, "status": "OK"}',
}


@pytest.mark.parametrize("form", EMPTY)
def test_a_header_without_rows_is_called_empty(tmp_path, form):
    with pytest.raises(UnreadableFile, match=r"^it is empty"):
        Read(tmp_path, EMPTY[form])


@pytest.mark.parametrize("form", ["json by ticker", "json lines"])
def test_json_that_is_cut_short_is_refused(tmp_path, form):
    with pytest.raises(UnreadableFile, match="truncated"):
        Read(tmp_path, BOTH[form][:-9])


def test_what_would_fill_the_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(json_text, "MOST_DOCUMENT_BYTES", 100)
    with pytest.raises(UnreadableFile, match="one record a line"):
        Read(tmp_path, BOTH["json by ticker"])
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1000000", "stray")
    with pytest.raises(UnreadableFile, match="span more than the limit"):
        Read(tmp_path, None, "far.xlsx")
    header = "date," + ",".join(f"A{k}" for k in range(2000))
    with pytest.raises(UnreadableFile, match="far fewer cells"):
        Read(tmp_path, header + "\n" + "2021-01-12,1.5\n" * 20_000)
