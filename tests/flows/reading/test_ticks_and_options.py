"""Layouts of tick files: each gives the same rows, or a message."""

from datetime import UTC, datetime

import polars as pl
import pytest

from flows.reading.reader import Reading
from flows.workspace.errors import UnreadableFile
from flows.workspace.settings import FileFormat

MOMENTS = [datetime(2024, 7, 15, 13, minute, tzinfo=UTC) for minute in (30, 35, 40)]


def read(tmp_path, content, zone="America/New_York"):
    path = tmp_path / ("X.csv" if isinstance(content, str) else "X.parquet")
    path.write_text(content) if isinstance(content, str) else content.write_parquet(path)
    rows = pl.concat(Reading(path, "intraday", FileFormat(timezone=zone)).batches())
    return rows.with_columns(pl.col("time").cast(pl.Datetime("us", "UTC")))


def lines(header, form):
    cells = (
        {"m": moment.minute, "epoch": int(moment.timestamp()), "since": 32400 + 60 * moment.minute}
        for moment in MOMENTS
    )
    return "\n".join([header, *(form.format(**own, share=own["since"] / 86400) for own in cells), ""])


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("timestamp,price", "2024-07-15 09:{m}:00,10"),
        ("timestamp,price", "2024-07-15T13:{m}:00Z,10"),
        ("timestamp,price", "2024-07-15 15:{m}:00+02:00,10"),
        ("timestamp,price", "2024-07-15 06:{m}:00 PDT,10"),
        ("timestamp,price", "2024-07-15 09:{m}:00 ET,10"),
        ("timestamp,price", "7/15/2024 9:{m} AM,10"),
        ("timestamp,price", "{epoch},10"),
        ("timestamp,price", "{epoch}000,10"),
        ("timestamp,price", "{epoch}000000000,10"),
        ("timestamp,price", "2024071509{m},10"),
        ("timestamp,price", "{epoch}.000,10"),
        ("DATE,TIME_M,SYM_ROOT,PRICE", "20240715,9:{m}:00.000000000,X,10"),
        ("date,time,price", "2024-07-15 00:00:00,1899-12-31 09:{m}:00,10"),
        ("<TICKER>,<DATE>,<TIME>,<CLOSE>", "X,20240715,09{m}00,10"),
        ("date,time,price", "2024-07-15,9{m},10"),
        ("date,time,price", "2024-07-15,{share},10"),
        ("date,timestamp,price", "2024-07-15,{epoch},10"),
        ("date,timestamp,price", "2024-07-15,2024-07-15 13:{m}:00Z,10"),
        ("date,time,X", "2024-07-15,09:{m},10"),
        ("date,time,X", "20240715,09{m}00,10"),
        ("id,timestamp,price", "{m},{epoch},10"),
        ("time,date,id,price", "09:{m}:00,2024-07-15,{m},10"),
    ],
)
def test_ways_to_write_a_moment(tmp_path, header, form):
    rows = read(tmp_path, lines(header, form))
    assert rows.select("time", "asset", "price", "reason").rows() == [(moment, "X", 10, None) for moment in MOMENTS]


@pytest.mark.parametrize("clock", [pl.col("wall").dt.time(), pl.col("wall") - pl.col("wall").dt.truncate("1d")])
@pytest.mark.parametrize("day", [pl.col("wall").dt.date(), pl.col("wall").dt.truncate("1d")])
def test_typed_columns_of_date_and_time(tmp_path, day, clock):
    wall = pl.DataFrame({"wall": [moment.replace(hour=9, tzinfo=None) for moment in MOMENTS]})
    assert read(tmp_path, wall.select(date=day, time=clock, price=10.0))["time"].to_list() == MOMENTS


@pytest.mark.parametrize(
    ("header", "form", "zone", "message"),
    [
        ("timestamp,price", "2024-07-15 09:{m}:00,10", None, r"no time zone.*\[feeds.intraday\]"),
        ("timestamp,price", "2024-07-15 09:{m}:00 IST,10", "America/New_York", "say IST"),
        ("date,time,price", "2024-07-15,{since}90,10", "UTC", "is not clear"),
        ("date,time,price", "2024-07-15,{since}000000,10", "UTC", "is not clear"),
        ("date,time,price", "2024-07-15,345{m}.5,10\n2024-07-15,34599,10", "UTC", "is not clear"),
    ],
)
def test_a_moment_in_doubt_gets_a_message(tmp_path, header, form, zone, message):
    with pytest.raises(UnreadableFile, match=message):
        read(tmp_path, lines(header, form), zone)


def test_the_hour_that_daylight_saving_repeats_or_skips_is_quarantined(tmp_path):
    stamps = ["2023-11-05 01:30:00", "2023-03-12 02:30:00", *["2023-11-06 10:00:00"] * 3]
    rows = read(tmp_path, "timestamp,price\n" + "".join(f"{stamp},10\n" for stamp in stamps))
    assert rows["reason"].is_not_null().to_list() == [True, True, False, False, False]


@pytest.mark.parametrize("label", ["stock", "name", "code", "id"])
def test_assets_under_a_vague_label_are_not_merged(tmp_path, label):
    rows = read(tmp_path, lines(f"timestamp,{label},price", "{epoch},A,10\n{epoch},B,20"))
    assert rows["asset"].to_list() == ["A", "B"] * 3
