"""What makes a command quick: its helpers, its patient server and its compiled kernels."""

import asyncio
import os
import subprocess
import sys

import httpx
import numpy as np
import psutil
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from flows.serving.application import patient
from flows.workspace.helpers import VALIDATOR, done_by, helping


def test_a_helper_does_the_work_and_if_it_dies_the_caller_does():
    question, others = ({"x": (0, 1)}, {"x": np.array([0.5, 1.0, -1.0])}), set(psutil.Process().children())
    with helping(VALIDATOR):
        [helper] = set(psutil.Process().children()) - others
        assert done_by(VALIDATOR, *question) == {"x": [1, 2]} and helper.status() != psutil.STATUS_ZOMBIE
        helper.kill()
        assert done_by(VALIDATOR, *question) == {"x": [1, 2]} and not helper.is_running()


@pytest.mark.parametrize(("n_refusals", "status", "n_calls"), [(0, 200, 1), (3, 200, 4), (99, 503, 20)])
def test_the_server_tries_a_refused_write_again(n_refusals, status, n_calls):
    bodies = []

    async def write(request):
        bodies.append(await request.body())
        if len(bodies) <= n_refusals:
            raise TimeoutError("database is locked")
        return Response(bodies[-1])

    async def post():
        handlers = {Exception: lambda *_: Response(status_code=503)}
        server = patient(Starlette(routes=[Route("/", write, methods=["POST"])], exception_handlers=handlers))
        async with httpx.AsyncClient(transport=httpx.ASGITransport(server, raise_app_exceptions=False)) as client:
            return await client.post("http://127.0.0.1/", content=b"row")

    assert asyncio.run(post()).status_code == status and bodies == [b"row"] * n_calls


def test_kernels_that_can_be_kept_nowhere_else_are_compiled_once_in_the_workspace(tmp_path):
    # A file stands where each cache folder would, which stops the superuser too.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "installed.py").write_text("from covmodels.compiled import *\ndouble = kernel(lambda x: 2 * x)")
    code = "from installed import *; keep_homeless_in('kept'); print(double(2), len(double.stats.cache_hits))"
    variables = os.environ | {"HOME": "home", "XDG_CACHE_HOME": "home", "NUMBA_CACHE_DIR": ""}
    runs = [subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=variables) for _ in range(2)]
    assert [run.split() for run in runs] == [[b"4", b"0"], [b"4", b"1"]]


def test_a_night_imports_none_of_the_slow_libraries():
    code = "import sys, flows.nightly; print(*{*sys.argv} & {*sys.modules})"
    slow = "scipy.stats", "scipy.signal", "arch", "great_expectations"
    assert not subprocess.check_output([sys.executable, "-c", code, *slow]).strip()
