"""SQL, exports, the notebook reader and the page."""

import base64
import csv
import html
import io
import json
import re
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest
from markdown_it import MarkdownIt
from typer.testing import CliRunner

import flows.cli.looking
import flows.cli.running  # noqa: F401
from flows import CovcastError, read_forecast
from flows.cli.application import app
from flows.report import charts
from flows.report.artifacts import as_text
from flows.store.scripts import sql_folder
from flows.workspace.errors import UsageError
from tests.flows.hostile import NAMES

HOLDINGS = {"AAPL": 0.5, "XOM": 0.3, "JPM": 0.2}


def covcast(desk, *arguments):
    return CliRunner().invoke(app, ["-C", str(desk.root), *map(str, arguments)], catch_exceptions=False).stdout


def example(desk, name):
    return pl.DataFrame(
        json.loads(
            covcast(desk, "sql", "--format", "json", "--", (sql_folder() / "examples" / f"{name}.sql").read_text())
        )
    )


@pytest.mark.parametrize("name", [path.stem for path in sorted((sql_folder() / "examples").glob("*.sql"))])
def test_every_example_query_gives_rows(issued, name):
    assert example(issued, name).height >= 3


def test_the_macros_agree_with_numpy(issued):
    matrix = read_forecast(issued.root, 21, annualised=True)
    weights = pd.Series(HOLDINGS).reindex(matrix.index, fill_value=0)
    volatility = np.sqrt(weights @ matrix @ weights)

    assert issued.value(f"select portfolio_volatility(map {HOLDINGS}, 21)") == pytest.approx(volatility)
    assert example(issued, "portfolio_by_join").filter(horizon=21)["annualised_volatility"][0] == pytest.approx(
        volatility
    )
    contributions = dict(issued.sql(f"select asset, contribution from risk_contributions(map {HOLDINGS}, 21)").rows())
    assert contributions == pytest.approx((weights * (matrix @ weights) / volatility)[list(HOLDINGS)].to_dict())
    betas = dict(issued.sql("select asset, beta from portfolio_betas(map {'JPM': 1}, 21)").rows())
    assert betas == pytest.approx((matrix["JPM"] / matrix["JPM"]["JPM"]).to_dict())

    earlier = read_forecast(issued.root, 5, as_of="2018-11-28")
    assert str(earlier.attrs["as_of"]) == "2018-11-23"
    np.testing.assert_array_equal(example(issued, "matrix_as_of").select(pl.exclude("asset_i")).to_numpy(), earlier)
    correlation = "select correlation from latest_forecast where horizon = 21 and asset_i = 'XOM' and asset_j = 'JPM'"
    assert issued.value(correlation) == pytest.approx(
        matrix["XOM"]["JPM"] / np.sqrt(matrix["XOM"]["XOM"] * matrix["JPM"]["JPM"])
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("map {'AAPL': 0.5, 'APPL': 0.5}, 21", "no forecast for APPL"),
        ("map {'AAPL': 0.5, 'XOM': null}, 21", "weight of XOM is missing"),
        ("map {'AAPL': 0.5, 'XOM': 'nan'::double}, 21", "weight of XOM is missing"),
        ("map {'AAPL': 1}, 22", r"that horizon; choose from \[.*21"),
        ("map {'AAPL': 1}, 21, '2001-01-01'", "no forecast on or before"),
    ],
)
def test_a_holding_without_a_forecast_or_a_weight_is_an_error_not_a_smaller_risk(issued, arguments, words):
    for query in (
        f"select portfolio_volatility({arguments})",
        f"select sum(share) from risk_contributions({arguments})",
    ):
        with pytest.raises(UsageError, match=words):
            covcast(issued, "sql", query)


@pytest.mark.parametrize(("arguments", "words"), [("22", "that horizon"), ("21, model_name := 'dccc'", "that model")])
def test_a_matrix_that_is_not_stored_is_an_error_not_an_empty_table(issued, arguments, words):
    for query in ("from {}", "select count(*) from {}", "select sum(covariance) from {} where asset_i = 'AAPL'"):
        with pytest.raises(UsageError, match=words):
            covcast(issued, "sql", query.format(f"forecast_matrix({arguments})"))


@pytest.mark.parametrize(
    "query", ["delete from result.cells", "copy weights to 'x.csv'", "selec 1", "from nowhere", ""]
)
def test_sql_refuses_to_write_and_explains_a_wrong_query(issued, query):
    with pytest.raises(UsageError, match=r"read-only|The query failed"):
        covcast(issued, "sql", query)


def test_the_reader_says_what_there_is(issued):
    with pytest.raises(CovcastError, match="horizons: 1, 5, 21, 63"):
        read_forecast(issued.root, 2)
    with pytest.raises(CovcastError, match="no forecast on or before"):
        read_forecast(issued.root, as_of="2001-01-01")


def test_every_export_holds_the_same_matrix_and_names_stay_text(issued, tmp_path):
    matrix = read_forecast(issued.root, 5)
    assert set(NAMES) <= set(matrix.index) & {
        row["asset"] for row in json.loads(covcast(issued, "sql", "from returns", "--format", "json"))
    }
    for ending in ("csv", "parquet", "xlsx", "npz"):
        covcast(issued, "export", tmp_path / f"m.{ending}", "--horizon", 5)

    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "m.parquet"), matrix, check_names=False)
    with np.load(tmp_path / "m.npz") as arrays:
        assert arrays["assets"].tolist() == list(matrix.index) and np.array_equal(arrays["covariance"], matrix)
    sheet = pl.read_excel(tmp_path / "m.xlsx")
    assert sheet["asset"].to_list() == list(matrix.index)
    np.testing.assert_allclose(sheet[:, 1:].to_numpy(), matrix, rtol=1e-14)
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "m.xlsx").read("xl/worksheets/sheet1.xml")
    for text in ((tmp_path / "m.csv").read_text(), covcast(issued, "export", "--horizon", 5)):
        header, *rows = csv.reader(io.StringIO(text))
        assert header[1:] == [row[0] for row in rows] == [name.replace("=", "'=") for name in matrix.index]
        np.testing.assert_array_equal(np.array([row[1:] for row in rows], dtype=float), matrix)


def test_the_page_stands_alone_puts_the_verdict_first_and_keeps_names_as_text(issued):
    covcast(issued, "report")
    page = (issued.workspace.reports / "latest.html").read_text()
    assert page == (issued.workspace.reports / "2018-11-30.html").read_text()
    assert "<b>x" not in page and all(name in html.unescape(page) for name in NAMES)
    assert page.index("The data is old") < page.index("<img") and not re.search(r"https?:|<script", page)
    images = [
        ElementTree.fromstring(base64.b64decode(image)) for image in re.findall(r"svg\+xml;base64,([^\"]+)", page)
    ]
    assert len(images) == 4 and set(NAMES) <= set(images[1].itertext())


def test_a_large_heat_map_has_one_pixel_a_pair():
    image = base64.b64decode(charts.heat_map([f"S{k}" for k in range(60)], np.eye(60) + 1).split(",")[1])
    assert image.startswith(b"\x89PNG") and int.from_bytes(image[16:20]) == 60


@pytest.mark.parametrize("name", [*NAMES, "_x_", "*x*", "[a](b)", "`x`", "a\nb", "&lt;"])
def test_markdown_shows_a_name_as_it_is(name):
    rendered = MarkdownIt("commonmark").enable("table").render(f"| h |\n| --- |\n| {as_text(name)} |")
    cell = ElementTree.fromstring(rendered).find("tbody/tr/td")
    assert cell.text == name.replace("\n", " ") and not len(cell)


def test_the_catalogue_lists_each_model_with_its_source(issued):
    rows = {row["model"]: row for row in json.loads(covcast(issued, "models", "--format", "json"))}
    assert (rows["bekk"]["source"], rows["bekk"]["applies"]) == ("Hlouskova", "up to 3 assets") and "combined" in rows
