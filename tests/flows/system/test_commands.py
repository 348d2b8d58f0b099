"""The command line as a newcomer meets it."""

import json
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from flows import read_forecast
from flows.demo import make_demo
from flows.workspace.settings_file import read_settings
from tests.flows.desk import Desk, simulated_prices
from tests.flows.system.command_line import covcast

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The real demo with a shorter warm-up, and no server set up beforehand."""
    workspace = make_demo(tmp_path_factory.mktemp("here") / "demo", simulated=False)
    workspace.settings_file.write_text(workspace.settings_file.read_text().replace("warm_up = 300", "warm_up = 35"))
    return workspace, covcast(workspace.root.parent, "demo")


def test_the_demo_stores_a_positive_definite_forecast_and_sums_it_up(demo):
    workspace, done = demo
    assert done.returncode == 0, done.stderr
    for horizon in (1, 5, 21, 63, 252):
        matrix = read_forecast(workspace.root, horizon, annualised=True)
        assert matrix.shape == (20, 20) and np.linalg.eigvalsh(matrix)[0] > 0 and 0.1 < matrix["KO"]["KO"] ** 0.5 < 0.25
    for words in ("as of 2018-11-30", "20 assets", "Leading weights", "Sound: no warning is open"):
        assert words in done.stdout
    assert "rate is zero" not in done.stdout and "Traceback" not in done.stderr
    suggestion = shlex.split(done.stdout.splitlines()[-1])
    assert "correlation" in covcast(workspace.root, *suggestion[-2:]).stdout
    assert covcast(workspace.root, "status").returncode == 0


def test_a_run_with_its_own_short_lived_server_keeps_every_task(demo):
    workspace, _ = demo
    [run] = json.loads(covcast(workspace.root, "sql", "select timings from runs", "--format", "json").stdout)
    with sqlite3.connect(workspace.private / "prefect" / "prefect.db") as server:
        tasks = {
            name.split("-")[0] for (name,) in server.execute("select name from task_run where state_type = 'COMPLETED'")
        }
    assert tasks >= json.loads(run["timings"]).keys() - {"refit", "score", "combine"}


@pytest.mark.parametrize("page", ["README.md", "docs/sql.md", "docs/factors.md"])
def test_the_manual_s_queries_and_python_run_on_the_demo(demo, page, monkeypatch):
    workspace, text = demo[0], (ROOT / page).read_text()
    queries = re.findall(r"```sql\n(.*?)```", text, re.DOTALL) + re.findall(r' sql "(.*?)"', text, re.DOTALL)
    assert queries
    for query in queries:
        done = covcast(workspace.root, "sql", "--", query)
        assert done.returncode == 0 and len(done.stdout.splitlines()) > 2, done.stderr
    monkeypatch.chdir(workspace.root.parent)
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, {})


@pytest.mark.parametrize(
    ("settings", "arguments", "status", "words"),
    [
        (None, ["run"], 2, "covcast init"),
        ("[forecast]\nwindw = 3", ["run"], 2, "did you mean 'window'"),
        ("[forecast]\nmodels = ['dccc']", ["run"], 2, "did you mean 'dcc'"),
        ("", ["run", "--as-of", "yesterday"], 2, "2024-01-31"),
        ("", ["run"], 1, "inbox/daily"),
        ("", ["sql", "from runs"], 1, "no store yet"),
        ("", ["serve", "--host", "0.0.0.0"], 2, "needs a password"),
        ("", ["demo", "."], 2, "not empty"),
    ],
)
def test_a_mistake_gets_a_message_and_no_traceback(tmp_path, settings, arguments, status, words):
    if settings is not None:
        Desk(tmp_path, settings)
    done = covcast(tmp_path, *arguments)
    assert (done.returncode, done.stdout) == (status, "")
    assert words in done.stderr and "Traceback" not in done.stderr


def test_init_makes_a_workspace_whose_comments_are_valid_settings(tmp_path):
    assert covcast(tmp_path, "init", "mine").returncode == 0
    desk = Desk(
        tmp_path / "mine", re.sub(r"(?m)^# (?=\[|\w+ = )", "", (tmp_path / "mine" / "covcast.toml").read_text())
    )
    assert read_settings(desk.workspace.settings_file).forecast.window == 1260
    assert (
        "1,200 rows"
        in covcast(desk.root, "inspect", desk.put(simulated_prices()).root / "inbox/daily/prices.csv").stdout
    )


def test_inspect_prints_any_name_in_any_locale_and_warns_beside_the_rows(tmp_path):
    (tmp_path / "a.csv").write_text("date,Nestlé,Nestlé\n2024-01-02,1.5,1.5\n", encoding="utf-8")
    done = covcast(tmp_path, "inspect", "a.csv", "--format", "csv", PYTHONIOENCODING="ascii")
    assert done.stdout == "date,asset,price\n2024-01-02,Nestlé,1.5\n" and "WARNING" in done.stderr


def test_the_wheel_carries_every_file_of_the_product(tmp_path):
    for name in ("covmodels", "flows", "sql"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    [wheel] = (tmp_path / "dist").iterdir()
    assert {name.replace("covcast_sql/", "sql/") for name in zipfile.ZipFile(wheel).namelist()} >= wanted
