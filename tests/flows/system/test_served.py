"""A real Prefect server, its schedule and its UI."""

import json
import re
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import httpx
import numpy as np
import pytest

from flows.cleaning.exchange import Exchange
from flows.workspace import clock
from tests.flows.browser import browser_page
from tests.flows.desk import QUICK, Desk, simulated_prices
from tests.flows.hostile import NAMES
from tests.flows.system.command_line import covcast, environment, eventually, listed, serving

ARTIFACTS = {"validation", "summary", "leaderboard", "weights", "data-quality", "chart-volatility", "chart-weights"}
TASKS = {"load_and_validate", "derive_returns", "refit_score_and_combine", "rank_and_test", "report"}
STATUS_KEYS = {"healthy", "problems", "data_date", "data_age_days", "forecast_date", "forecast_age_days"}
STATUS_KEYS |= {"last_run", "open_alerts", "store_bytes", "other_bytes"}
DEPLOYMENTS = Path(__file__).parents[3] / "deployments"


def current_prices():
    """They run into the future, so that they are never late."""
    return simulated_prices(205, NAMES, first=np.busday_offset(clock.now().date() - timedelta(280), 0, "forward"))


def first_ended_run(api, deployment):
    ended = {
        "deployment_id": {"any_": [deployment["id"]]},
        "state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}},
    }
    return eventually(lambda: listed(api, "flow_runs", flow_runs=ended, sort="START_TIME_ASC"))[0]


def artifacts_of(api, run):
    """By key, without the workspace's part of it."""
    own = listed(api, "artifacts", artifacts={"flow_run_id": {"any_": [run["id"]]}})
    return {re.sub(r"-served.*", "", artifact["key"]): artifact for artifact in own}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """After its first scheduled night."""
    settings = QUICK.replace("warm_up = 0", "warm_up = 50") + '[schedule]\ncron = "* * * * *"\n'
    desk = Desk(tmp_path_factory.mktemp("served"), settings).put(current_prices())
    with serving(desk.root) as api:
        [night] = [deployment for deployment in listed(api, "deployments") if deployment["schedules"]]
        run = first_ended_run(api, night)
        assert httpx.post(f"{api}/deployments/{night['id']}/pause_deployment").is_success
        yield desk, api, run


def test_a_scheduled_run_fires_and_stores_its_forecast(served):
    desk, api, run = served
    assert run["state_type"] == "COMPLETED" and run["auto_scheduled"]
    newest = desk.value("select distinct as_of from latest_forecast")
    assert run["name"] == f"{desk.root.name} {newest}" and artifacts_of(api, run)["forecasting"]["data"] == 100
    assert 0 < (Exchange(None).first_unfinished_day(clock.now()) - newest).days <= 4
    assert {flow["name"] for flow in listed(api, "flows")} >= {"nightly", "backfill", "monitor"}
    assert eventually(
        lambda: "covcast.alert.no_rate" in json.dumps(listed(api, "events", filter={"event": {"prefix": ["covcast."]}}))
    )

    status = covcast(desk.root, "status", "--format", "json")
    assert status.returncode == 0 and json.loads(status.stdout)["forecast_date"] == str(newest)
    assert json.loads(status.stdout).keys() >= STATUS_KEYS


def test_a_command_joins_the_served_server_and_shows_all_its_tasks(served):
    desk, api, _ = served
    desk.configure(desk.workspace.settings_file.read_text() + '[compute]\nlock_wait = "5m"\n')
    days = desk.column("select distinct date from returns order by 1")
    done = covcast(desk.root, "backfill", "--from", days[100], "--to", days[102])
    assert done.returncode == 0 and "Leading weights" in done.stdout and "Traceback" not in done.stderr

    [run] = listed(api, "flow_runs", flows={"name": {"any_": ["backfill"]}})
    parts = [part["id"] for part in listed(api, "flow_runs", flow_runs={"parent_flow_run_id": {"any_": [run["id"]]}})]
    tasks = {"flow_run_id": {"any_": parts}, "state": {"type": {"any_": ["COMPLETED"]}}}
    assert eventually(
        lambda: {task["name"].split("-")[0] for task in listed(api, "task_runs", task_runs=tasks)} >= TASKS
    )
    assert "already served" in covcast(desk.root, "serve").stderr


def test_another_workspace_of_the_same_name_has_its_own_artifacts_and_fails_without_a_traceback(served, tmp_path):
    desk, api, _ = served
    other = Desk(tmp_path / desk.root.name).put(current_prices())
    assert covcast(other.root, "run", PREFECT_API_URL=api).returncode == 0
    assert len({own["key"] for own in listed(api, "artifacts") if own["key"].startswith("summary")}) == 2

    assert covcast(other.root, "run", "--as-of", "1999-01-04", PREFECT_API_URL=api).returncode == 1
    errors = eventually(lambda: [log["message"] for log in listed(api, "logs", logs={"level": {"ge_": 40}})])
    assert any("no data for 1999-01-04" in error for error in errors) and "Traceback" not in "".join(errors)


def test_a_browser_finds_the_report_the_run_its_tasks_and_its_artifacts(served):
    from playwright.sync_api import expect

    desk, api, run = served
    home = api.removesuffix("/api")
    artifacts = artifacts_of(api, run)
    assert artifacts.keys() >= ARTIFACTS
    with browser_page() as page:
        expect.set_options(timeout=60_000)

        page.goto((desk.workspace.reports / "latest.html").as_uri())
        expect(page.get_by_role("cell", name="<b>x</b>", exact=True)).to_be_visible()
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4

        page.goto(f"{home}/runs/flow-run/{run['id']}")
        expect(page.get_by_text(run["name"]).first).to_be_visible()
        [monitor] = listed(api, "flow_runs", flows={"name": {"any_": ["monitor"]}}, limit=1)
        page.goto(f"{home}/runs/flow-run/{monitor['id']}")
        page.get_by_role("tablist").get_by_text("Task Runs").click()
        expect(page.get_by_text("rank_and_test").locator("visible=true").first).to_be_visible()
        page.goto(f"{home}/artifacts/artifact/{artifacts['summary']['id']}")
        for name in NAMES:
            expect(page.get_by_role("listitem").filter(has_text=name).first).to_be_visible()
        page.goto(f"{home}/artifacts/artifact/{artifacts['chart-weights']['id']}")
        expect(page.locator("img[src^='data:image/svg+xml;base64']").first).to_be_visible()


def test_a_worker_started_as_its_unit_says_runs_a_night_of_the_work_pool_file(served, tmp_path):
    _, api, _ = served
    desk = Desk(tmp_path / "equities", QUICK).put(current_prices())
    deployments = (DEPLOYMENTS / "prefect.yaml").read_text().replace("/srv/covcast/equities", str(desk.root))
    (tmp_path / "prefect.yaml").write_text(deployments)
    [start] = re.findall(r"ExecStart=\S+/prefect (.*)", (DEPLOYMENTS / "covcast-worker.service").read_text())
    prefect = [sys.executable, "-m", "prefect", "--no-prompt"]
    variables = environment(PREFECT_API_URL=api, PREFECT_HOME=str(tmp_path), PREFECT_WORKER_QUERY_SECONDS="1")
    with subprocess.Popen([*prefect, *start.split()], cwd=tmp_path, env=variables) as worker:
        try:
            eventually(lambda: listed(api, "work_pools"))
            subprocess.run([*prefect, "deploy", "--all"], cwd=tmp_path, env=variables, check=True)
            deployed = listed(api, "deployments", deployments={"name": {"any_": ["equities"]}})
            [night] = [deployment for deployment in deployed if deployment["schedules"]]
            httpx.post(f"{api}/deployments/{night['id']}/create_flow_run", json={}).raise_for_status()
            run = first_ended_run(api, night)
        finally:
            worker.terminate()
    assert len(deployed) == 3 and run["state_type"] == "COMPLETED" and run["work_pool_name"] == "covcast"
    assert desk.value("select count(*) from latest_forecast") == 2 * len(NAMES) ** 2
