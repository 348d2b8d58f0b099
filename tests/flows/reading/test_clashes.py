"""A second series under one name, within one file."""

import re
import tomllib

import polars as pl
import pytest

from flows.reading.grids import text
from flows.reading.rows import clashes
from flows.workspace.errors import UnreadableFile
from tests.flows.desk import simulated_prices
from tests.flows.reading.reader import Read, table
from tests.flows.reading.test_saved_forms import zipped


def listings(n_days, column, usual, other, factor):
    """The last asset has a second listing."""
    rows = simulated_prices(n_days).unpivot(index="date", variable_name="ticker", value_name="close")
    second = rows.filter(ticker="C").with_columns(pl.col("close") * factor, pl.lit(other).alias(column))
    return pl.concat([rows.with_columns(pl.lit(usual).alias(column)), second])


@pytest.mark.parametrize("n_days", [1, 2, 200])
@pytest.mark.parametrize("labels", [("Exchange", "NSE", "BSE", 1.001), ("Laji", "A", "B", 9), ("iid", 1, 2, 0.4)])
def test_the_refusal_names_the_column_and_settings_that_work(tmp_path, n_days, labels):
    column, usual, other, _ = labels
    frame = listings(n_days, *labels).select("date", column, "ticker", "close")
    with pytest.raises(UnreadableFile, match=f"for C, which differ in {column}") as refusal:
        Read(tmp_path, frame)
    both, one = (tomllib.loads(line) for line in re.findall(r"named_by = \[.*?\]|where = \{.*?\}", str(refusal.value)))
    assert Read(tmp_path, frame, **one).values["C"] == simulated_prices(n_days)["C"].to_list()
    assert Read(tmp_path, frame, **both).values.keys() == {f"A {usual}", f"B {usual}", f"C {usual}", f"C {other}"}


def test_exchanges_in_a_file_of_one_asset_are_not_its_names(tmp_path):
    with pytest.raises(UnreadableFile, match="differ in Exchange"):
        Read(tmp_path, listings(5, "Exchange", "NSE", "BSE", 1.001).filter(ticker="C").drop("ticker"))


def test_a_clash_is_seen_between_the_far_ends_of_a_large_file(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 5000)
    monkeypatch.setattr(clashes, "_MOST_ROWS", 400)
    with pytest.raises(UnreadableFile, match="for C, which differ in board"):
        Read(tmp_path, listings(500, "board", "main", "odd lot", 1.01))


def test_two_columns_or_two_tables_under_one_name_are_refused(tmp_path):
    with pytest.raises(UnreadableFile, match="several values a date for AAA"):
        Read(tmp_path, table("date,AAA,AAA", "{day},{a},{b}"))
    members = {"x/AAA.csv": table("Date,Close", "{day},{a}"), "y/AAA (1).csv": table("Date,Close", "{day},{b}")}
    with pytest.raises(UnreadableFile, match=r"tables \(AAA.csv, AAA \(1\).csv\) give different values for AAA"):
        Read(tmp_path, zipped(**members))


@pytest.mark.parametrize(("factor", "is_doubted"), [(1.01, False), (3, True)])
def test_one_corrected_line_is_read_and_doubted_only_if_it_is_far_off(tmp_path, factor, is_doubted):
    prices = simulated_prices(30)
    read = Read(tmp_path, pl.concat([prices, prices[5].with_columns(pl.col("B") * factor)]))
    assert len(read.values["B"]) == 31 and ("WARNING: B has two values" in read.notes) == is_doubted
