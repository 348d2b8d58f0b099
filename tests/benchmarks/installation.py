"""`make demo` in a fresh clone, and installations from a wheel and from a git address, used outside the checkout."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measuring import show, timed
from tests.flows.system.command_line import covcast, environment, serving

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")


def call(*command, **options):
    subprocess.run([*map(str, command)], check=True, stdout=subprocess.DEVNULL, **options)


def fresh_clone(folder):
    call("git", "clone", "--quiet", ROOT, folder / "clone")
    variables = {
        name: value for name, value in environment(UV_CACHE_DIR=str(folder / "cache")).items() if "THREADS" not in name
    }
    seconds, _ = timed(lambda: call("make", "demo", cwd=folder / "clone", env=variables))
    show("make demo in a fresh clone, with no package cache", f"{seconds:.0f} s", "at most 300 s", seconds <= 300)


def installed(folder):
    """Read-only, by its permissions. They do not bind root, so a file also stands where each cache would go."""
    call(UV, "build", "--quiet", "--wheel", "--out-dir", folder / "dist", folder / "clone")
    [wheel] = (folder / "dist").glob("*.whl")
    for name, source in (("wheel", wheel), ("git", f"git+{(folder / 'clone').as_uri()}")):
        home = folder / name
        call(UV, "venv", "--quiet", "--python", sys.executable, home)
        call(
            UV,
            "pip",
            "install",
            "--quiet",
            "--python",
            home / "bin/python",
            "--link-mode=copy",
            "-c",
            ROOT / "deployments/constraints.txt",
            source,
        )
        for package in home.glob("lib/*/site-packages/covmodels/**/__init__.py"):
            package.with_name("__pycache__").touch()
        call("chmod", "-R", "a-w", home)
        command, workspace = [str(home / "bin/covcast")], folder / f"{name}-demo"
        nowhere = {"XDG_CACHE_HOME": str(wheel)}
        done = covcast(folder, "demo", workspace, command=command, **nowhere)
        assert done.returncode == 0 and "Sound: no warning" in done.stdout, done.stderr
        kernels = {path: path.stat().st_mtime for path in (workspace / ".covcast/compiled").rglob("*.nbc")}
        assert covcast(workspace, "run", "--force", command=command, **nowhere).returncode == 0
        assert kernels and kernels == {path: path.stat().st_mtime for path in workspace.rglob("*.nbc")}
        with serving(workspace, command, **nowhere):
            show(f"installed from {name}, read-only", f"demo and serve work; {len(kernels)} kernels compiled once")
        call("chmod", "-R", "u+w", home)
        shutil.rmtree(home)


if __name__ == "__main__":
    for variable in ("PYTHONDONTWRITEBYTECODE", "PYTHONPATH"):
        os.environ.pop(variable, None)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        fresh_clone(Path(scratch))
        installed(Path(scratch))
