"""`covcast.toml`, and the page that describes it."""

import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from flows.workspace.errors import UsageError
from flows.workspace.settings import Settings
from flows.workspace.settings_file import read_settings

ROOT = Path(__file__).parents[3]
TEXT = '# Zürich\n[universe]\nassets = ["Nestlé", "XOM"]\n\n[forecast]\nwindow = 500\n'


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "covcast.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_settings(tmp_path / "covcast.toml")

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r")),
        TEXT.encode().replace("ü".encode(), b"\xfc"),
        TEXT.replace("é", "e\u0301"),
        TEXT.replace('"XOM"', "\u201cXOM\u201d").replace(" = ", "\u00a0=\u00a0"),
    ],
    ids=lambda content: "",
)
def test_every_saved_form_gives_the_same_settings(read, content):
    settings = read(content)
    assert (settings.universe.assets, settings.forecast.window) == (["Nestlé", "XOM"], 500)


def test_an_empty_file_is_the_defaults(read):
    assert read("") == Settings()


MISTAKES = {
    "[forecast]\nwindw = 500": "unknown setting forecast.windw; did you mean 'window'",
    "[forcast]": "did you mean 'forecast'",
    "window = 500": "unknown setting window; the settings here are universe, forecast",
    "[forecast]\nWindow = 500": "did you mean 'window'",
    "[forecast]\nwindow = 5": "20 or more",
    "[forecast]\nhorizons = [0]": "forecast.horizons = 0 is not valid",
    "[forecast]\nwarm_up = true": "forecast.warm_up",
    '[universe]\nfrequency = "dayly"': "'daily', 'weekly' or 'monthly'",
    "[universe]\nhedge_ratio = 50": "less than or equal to 1",
    "[universe]\nmarket = SP500": "line 2",
    '[feeds.return]\nunit = "percent"': "'returns'",
    '[feeds.returns]\nunits = "percent"': "did you mean 'unit'",
    '[feeds.daily.files."a.csv"]\ncolum = "x"': "did you mean 'column'",
    '[feeds.daily]\nencoding = "ansi-x"': "name an encoding",
    '[feeds.intraday]\ntimezone = "New York"': "name a time zone",
    '[assets.BP]\nclas = "bond"': "did you mean 'class'",
    '[assets.BP.L]\ncurrency = "GBP"': '[assets."BP.L"]',
    '[downloads.a]\nurl = "https://example.com"\nfed = "fx"': "did you mean 'feed'",
    "[downloads.a]": "downloads.a.url is missing",
    '[fetching]\nstart = "2020-13-45"': "write a date",
    "[intraday]\ninterval = 5": "duration with its unit",
}


@pytest.mark.parametrize("text", MISTAKES)
def test_a_mistake_is_named_with_its_remedy(read, text):
    with pytest.raises(UsageError, match=re.escape(MISTAKES[text])):
        read(text)


@pytest.mark.parametrize(
    "text",
    ['[downloads.a]\nurl = "ftp://SECRET"', '[monitor]\nwebhook = "SECRET"', '[downloads.a]\nheaders = "SECRET"'],
)
def test_a_message_never_quotes_what_may_be_a_secret(read, text):
    with pytest.raises(UsageError) as refusal:
        read(text)
    assert "SECRET" not in str(refusal.value)


def test_a_files_own_format_overrules_its_feeds(read):
    feed = read('[feeds.returns]\nunit = "decimal"\nkind = "log"\nfiles."f-f*".unit = "percent"').feed("returns")
    assert (feed.format_of("F-F.CSV").unit, feed.format_of("F-F.CSV").kind) == ("percent", "log")
    assert feed.format_of("etf.csv").unit == "decimal"


def sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in get_args(annotation) for section in sections_in(part)]


@pytest.mark.parametrize("name", Settings.model_fields)
def test_every_setting_is_on_its_page(name):
    page = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")
    [part] = [part for part in page.split("\n## ") if re.match(rf"`\[{name}[].]", part)]
    for section in sections_in(Settings.model_fields[name].annotation):
        listed = re.findall(r"^\| `(\w+)` \|", part, re.MULTILINE)
        assert sorted(listed) == sorted(field.alias or key for key, field in section.model_fields.items())


@pytest.mark.parametrize("page", ["settings.md", "data.md", "cleaning.md"])
def test_the_examples_are_valid(read, page):
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        assert read(example) != Settings()


def test_the_template_is_valid_with_every_line_switched_on(read):
    template = (ROOT / "flows" / "workspace" / "template.toml").read_text(encoding="utf-8")
    assert read(re.sub(r"^# (?=\[|\w+ = )", "", template, flags=re.MULTILINE)).forecast.window
