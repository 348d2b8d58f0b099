"""One table, saved in the many ways that people, Windows and spreadsheets save it."""

import gzip
import io
import zipfile
from datetime import date, datetime

import polars as pl
import pytest
import xlsxwriter

from flows.reading.grids import grid, text, unpack
from flows.workspace.errors import UnreadableFile
from tests.flows.reading.reader import DAYS, VALUES, WIDE, Read, daily, table


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return buffer.getvalue()


def parquet(frame):
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


FRAME = pl.DataFrame({"date": DAYS} | VALUES)
SHEET = [FRAME.columns, *FRAME.rows()]
STAMPED = FRAME.with_columns(pl.col("date").cast(pl.Datetime("ns")).dt.replace_time_zone("Asia/Tokyo"))
FORMS = {
    "plain": WIDE,
    "byte-order mark": WIDE.encode("utf-8-sig"),
    "utf-16": WIDE.encode("utf-16"),
    "utf-16 without a mark": WIDE.encode("utf-16-le"),
    "windows line ends": WIDE.replace("\n", "\r\n"),
    "old mac line ends": WIDE.replace("\n", "\r"),
    "no last line break": WIDE.rstrip(),
    "tabs": WIDE.replace(",", "\t"),
    "bars": WIDE.replace(",", "|"),
    "spaces": WIDE.replace(",", "   "),
    "full-width digits": WIDE.replace("44.5", "\uff14\uff14\uff0e\uff15"),
    "padded": WIDE.replace(",", " , "),
    "decimal comma": WIDE.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + WIDE.replace(",", ";"),
    "quoted": table('"date","AAA","BBB"', '"{day}","{a}","{b}"'),
    "currency signs": table("date,AAA,BBB", '{day},"${a:,.2f}",{b} €'),
    "thousands points": table("date;AAA;BBB", "{day};{a:,.2f};{b}").translate(str.maketrans(".,", ",.")),
    "exponents": table("DATE,AAA,BBB", "{day},{a:e},{b:E}"),
    "title and footer": "Closing prices, 2021\nExported,2021-02-01\n\n" + WIDE + "\nSource: a vendor, 2021\n",
    "totals": WIDE + "Total,3697.5,135.85\n",
    "empty rows": WIDE.replace("\n", "\n,,\n\n"),
    "trailing separators": WIDE.replace("\n", ",\n"),
    "repeated header": WIDE.replace("\n2021-01-14", "\ndate,AAA,BBB\n2021-01-14"),
    "newest first": FRAME.reverse().write_csv(),
    "date last": FRAME.select("BBB", "AAA", "date").write_csv(),
    "unnamed dates": WIDE.removeprefix("date"),
    "row numbers": FRAME.with_row_index("Unnamed: 0").write_csv(),
    "r's row names": WIDE.removeprefix("date,"),
    "a column of remarks": table("date,AAA,remark,BBB", "{day},{a},checked,{b}"),
    "a column of load dates": table("date,AAA,loaded,BBB", "{day},{a},2021-03-01,{b}"),
    "dates across": "asset,2021-01-12,2021-01-13,2021-01-14\nAAA,1230.5,1241.25,1225.75\nBBB,45.25,44.5,46.1\n",
    "gzip": gzip.compress(WIDE.encode()),
    "zip": zipped(**{"data/prices.csv": WIDE, "README.txt": "Prices", "__MACOSX/._prices.csv": "\0"}),
    "zip of assets": zipped(
        **{"AAA.csv": table("Date,Close", "{day},{a}"), "BBB.csv": table("Date,Close", "{day},{b}")}
    ),
    "parquet": parquet(FRAME),
    "parquet of single precision": parquet(FRAME.cast({"AAA": pl.Float32, "BBB": pl.Float32})),
    "parquet of mixed precision": parquet(FRAME.cast({"AAA": pl.Decimal(10, 2), "BBB": pl.Float32})),
    "parquet with zoned midnights": parquet(STAMPED),
    "workbook": workbook(Prices=SHEET),
    "workbook with a cover": workbook(About=[["Prices for the risk team"]], Prices=[["Closes"], [], *SHEET]),
    "workbook of assets": workbook(**{a: [["Date", "Close"], *zip(DAYS, v, strict=True)] for a, v in VALUES.items()}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_the_same_rows(tmp_path, form):
    read = Read(tmp_path, FORMS[form])
    assert (read.values, read.dates, read.rejected) == (VALUES, DAYS, [])
    assert "WARNING" not in read.notes


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%y", "%d%b%Y", '"%B %d, %Y"'),
        *("%a %d %b %Y", "%Y年%m月%d日", "%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 4:00 PM"),
    ],
)
def test_dates_in_any_spelling(tmp_path, spelling):
    read = Read(tmp_path, table("date,AAA,BBB", "{day},{a},{b}", [day.strftime(spelling) for day in DAYS]))
    assert (read.values, read.dates) == (VALUES, DAYS)


@pytest.mark.parametrize(("first", "step"), [(44208, 1), (1610409600, 86400), (1610409600000, 86400000)])
def test_dates_as_serial_numbers(tmp_path, first, step):
    assert Read(tmp_path, table("date,AAA", "{day},{a}", [first + k * step for k in range(3)])).dates == DAYS


def test_midnights_east_of_greenwich_written_in_utc_keep_their_day(tmp_path):
    stamps = [datetime(2021, 1, day, 15).isoformat() + "Z" for day in (10, 11, 12)]
    assert Read(tmp_path, table("date,AAA", "{day},{a}", stamps)).dates[0] == date(2021, 1, 11)


def test_day_or_month_first_is_asked_for_and_then_followed(tmp_path):
    content = table("date,AAA", "{day},{a}", ["01/02/2021", "02/02/2021", "03/02/2021"])
    with pytest.raises(UnreadableFile, match=r"date_order.*\[feeds.daily\]"):
        Read(tmp_path, content)
    assert Read(tmp_path, content, date_order="dmy").dates[-1] == date(2021, 2, 3)
    assert Read(tmp_path, content, date_order="mdy").dates[-1] == date(2021, 3, 2)


def test_a_comma_before_three_digits_is_asked_about(tmp_path):
    content = "date;AAA\n2021-01-12;1,234\n2021-01-13;1,240\n"
    with pytest.raises(UnreadableFile, match="set decimal"):
        Read(tmp_path, content)
    assert Read(tmp_path, content, decimal=",").values == {"AAA": [1.234, 1.24]}
    assert Read(tmp_path, content, decimal=".").values == {"AAA": [1234, 1240]}


@pytest.mark.parametrize("code", ["", ".", "NA", "n/a", "null", "NaN", "#N/A N/A", "-", "-99.99", "-999"])
def test_a_missing_value_has_no_row(tmp_path, code):
    read = Read(tmp_path, WIDE.replace("44.5", code))
    assert (read.values["BBB"], read.rejected) == ([45.25, 46.1], [])


def test_an_unreadable_cell_or_date_costs_only_itself(tmp_path):
    assert Read(tmp_path, WIDE.replace("44.5", "#DIV/0!")).rejected == [(3, "'#DIV/0!' is not a number")]
    assert Read(tmp_path, WIDE.replace("01-13", "13-45")).rejected == [(3, "the date '2021-13-45' cannot be read")] * 2


def test_a_decimal_after_30_000_whole_prices_is_kept(tmp_path):
    prices = ["100"] * 30_000 + ["101.25"]
    assert Read(tmp_path, daily(AAA=prices)).values["AAA"][-1] == 101.25


def test_a_file_of_many_blocks_keeps_its_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 100)
    read = Read(tmp_path, "Title\n\n" + daily(AAA=[f"{k}.5" for k in range(1, 100)] + ["x"]).write_csv())
    assert read.values == {"AAA": [k + 0.5 for k in range(1, 100)]}
    assert read.rejected == [(103, "'x' is not a number")]


def test_a_workbook_keeps_every_digit_and_the_tickers_that_look_like_values(tmp_path):
    rows = [["date", "asset", "price"], *([DAYS[0], name, 0.123456789012345] for name in ("NA", True, 7203))]
    read = Read(tmp_path, workbook(Prices=rows))
    assert read.rows.select("asset", "value").rows() == [(name, 0.123456789012345) for name in ("7203", "NA", "TRUE")]


def test_a_second_wide_sheet_is_not_taken_for_prices(tmp_path):
    content = workbook(Prices=SHEET, Volumes=[SHEET[0], *([day, 5000, 6000] for day in DAYS)])
    read = Read(tmp_path, content)
    assert read.values == VALUES and "WARNING: sheet Volumes" in read.notes
    assert Read(tmp_path, content, sheet="Volumes").values["AAA"] == [5000] * 3


def test_names_survive_windows_text_and_stray_bytes(tmp_path):
    content = WIDE.replace("AAA", "Nestlé").replace("BBB", "Zürich")
    mixed = content.encode().replace("ü".encode(), b"\xfc")
    for saved in (content.encode("cp1252"), mixed, content.replace("é", "e\u0301")):
        assert Read(tmp_path, saved).values.keys() == {"Nestlé", "Zürich"}


def test_another_code_page_is_doubted_until_it_is_named(tmp_path):
    content = WIDE.replace("AAA", "Газпром").encode("cp1251")
    assert "set `encoding`" in Read(tmp_path, content).notes
    assert "Газпром" in Read(tmp_path, content, encoding="cp1251").values


REFUSED = {
    "empty": (b"", "empty"),
    "header only": ("date,AAA\n", "no rows"),
    "binary": (bytes(range(256)) * 8, "binary"),
    "web page": ("<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
    "json": ('{"error": "limit reached"}', "JSON"),
    "cut in a row": (WIDE[:-9], "cut short"),
    "cut in a number": (WIDE[:-2], "cut short"),
    "preallocated": (WIDE.encode() + bytes(4096), "half-written"),
    "cut gzip": (FORMS["gzip"][:-12], "truncated"),
    "cut zip": (FORMS["zip"][:-30], "truncated"),
    "cut parquet": (FORMS["parquet"][:-30], "truncated"),
    "cut workbook": (FORMS["workbook"][:-300], "truncated"),
    "nested archives": (gzip.compress(gzip.compress(FORMS["gzip"])), "archives within"),
    "one comma for two jobs": ("date,AAA\n2021-01-12,12,5\n2021-01-13,12,75\n", "decimal mark"),
    "two decimal marks": (table("date;AAA;BBB", "{day};{a};12,5"), "use one mark"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, form):
    content, cause = REFUSED[form]
    with pytest.raises(UnreadableFile, match=cause):
        Read(tmp_path, content)


def test_a_file_above_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(unpack.MOST_BYTES + 1)
    with pytest.raises(UnreadableFile, match="limit of 20 GB"):
        Read(tmp_path, None, "huge.csv")


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a=content)])
def test_an_archive_that_swells_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(unpack, "_SMALL", 2**20)
    with pytest.raises(UnreadableFile, match="unpacks to more than the limit"):
        Read(tmp_path, pack(b"0" * 2**23))


def test_too_many_columns_are_refused(tmp_path):
    n_columns = grid.MOST_COLUMNS
    with pytest.raises(UnreadableFile, match="limit of 50,000 columns"):
        Read(tmp_path, "date" + ",A" * n_columns + "\n2021-01-12" + ",1.5" * n_columns + "\n")
