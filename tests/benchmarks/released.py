"""Against the first release, by turns: python -m tests.benchmarks.released [likelihoods] [nights] [demo]"""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks.measuring import show, timed
from tests.benchmarks.nights import SHORT_WARM_UP
from tests.benchmarks.panels import FOLDER, log_returns, panel
from tests.flows.desk import Desk
from tests.flows.system.command_line import covcast, serving

RELEASE, ROOT, TURNS = "1cdfa56", Path(__file__).parents[2], 3
CODE = {"then": FOLDER / RELEASE, "now": ROOT}
FITS = """
import covmodels, json, numpy as np, sys
returns = np.load(sys.argv[1])
margins = [covmodels.fit_volatility(name, own).loglikelihood for name in ("garch", "gjr") for own in returns.T]
fits = [covmodels.fit("dcc", returns[:, :n]).parameters for n in (10, 20, 64, 150, 471)]
print(json.dumps([margins, [[own["a"], own["b"]] for own in fits]]))
"""


def python(version, code):
    return [sys.executable, "-P", "-c", f"import sys; sys.path.insert(0, {str(CODE[version])!r})\n{code}"]


def command(version):
    return python(version, "from flows.cli import main; main()")


def seconds(version, root, *arguments, **variables):
    """PYTHONPATH takes the version's own code to its workers and its server too."""
    spent, done = timed(
        lambda: covcast(root, *arguments, command=command(version), PYTHONPATH=str(CODE[version]), **variables)
    )
    assert done.returncode == 0, done.stderr
    return spent


def compare(what, times):
    then, now = (np.median(times[version]) for version in CODE)
    show(what, f"{now:.1f} s against {then:.1f} s: {now / then:.0%}", "at most half", now <= then / 2)
    print("    " + "; ".join(f"{version} {np.round(times[version], 1).tolist()}" for version in CODE))


def likelihoods():
    np.save(path := FOLDER / "returns.npy", log_returns("471").to_numpy()[-1260:])
    then, now = (json.loads(subprocess.check_output([*python(version, FITS), path])) for version in CODE)
    worst = np.min(np.subtract(now[0], then[0]))
    show("942 GARCH and GJR fits: the largest fall in log-likelihood", f"{-worst:.1e}", "under 1e-4", worst > -1e-4)
    show("DCC at five sizes: the largest change in a or b", f"{np.abs(np.subtract(now[1], then[1])).max():.1e}")


def nights():
    desks = {version: panel("20", folder=f"night {version}", fresh=True)[0] for version in CODE}
    table = pl.read_parquet(desks["now"].workspace.inbox / "daily/panel.parquet")
    ends = iter(range(len(table) - 2 * TURNS, len(table)))

    def by_turns(servers):
        times = {version: [] for version in CODE}
        for end in [next(ends) for _ in range(TURNS)]:
            for version, desk in desks.items():
                times[version].append(
                    seconds(version, desk.put(table[end - 4 : end + 1], "tonight.csv").root, "run", **servers[version])
                )
        return times

    for version, desk in desks.items():
        desk.put(table[: -2 * TURNS], "panel.parquet").configure(SHORT_WARM_UP)
        seconds(version, desk.root, "run")
    compare("a night at 20 assets, with no server running", by_turns({version: {} for version in CODE}))
    with ExitStack() as stack:
        servers = {}
        for version in CODE:
            root = Desk(FOLDER / f"server {version}", '[schedule]\ncron = "0 0 29 2 *"\n').root
            api = stack.enter_context(serving(root, command(version), PYTHONPATH=str(CODE[version])))
            servers[version] = {"PREFECT_API_URL": api, "PREFECT_HOME": str(FOLDER / "client")}
        compare("a night at 20 assets, with the server running", by_turns(servers))


def demo():
    times = {}
    for version in CODE:
        shutil.rmtree(FOLDER / "demo", ignore_errors=True)
        times[version] = [
            seconds(version, FOLDER, "demo", "demo/own", NUMBA_CACHE_DIR=str(FOLDER / "demo" / "kernels"))
        ]
    compare("the demo, with its compiling", times)


if __name__ == "__main__":
    CODE["then"].mkdir(parents=True, exist_ok=True)
    subprocess.run(
        ["tar", "x", "-C", CODE["then"]], input=subprocess.check_output(["git", "archive", RELEASE]), check=True
    )
    for part in sys.argv[1:] or ("likelihoods", "nights", "demo"):
        {"likelihoods": likelihoods, "nights": nights, "demo": demo}[part]()
