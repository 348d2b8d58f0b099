"""Workspaces to try covcast on."""

import shutil
from importlib.resources import as_file, files
from pathlib import Path

import numpy as np

from flows.demo import simulation
from flows.report.export import write_csv
from flows.workspace.errors import UsageError
from flows.workspace.paths import Workspace

_LAST_DAY = "2018-11-30"
_SETTINGS = """\
# Demo: real prices of 20 US stocks, to 2018-11-30. NOTICE.txt says whose they are.
# The book in inbox/positions/ is invented.

[universe]
market = "SP500"

[forecast]
warm_up = 300  # Enough to score every horizon. The default, 756, takes twice as long.

[monitor]
stale_after = "50000d"  # These prices end in 2018. Remove this line before you add your own.

[benchmarks]
book = "SP500"

[limits.book]
tracking_error = 0.1

[feeds.rates]
unit = "percent"
"""


def make_demo(folder: Path, *, simulated: bool) -> Workspace:
    """A folder that already holds the same demo is used as it is. Any other must be empty."""
    settings = simulation.SETTINGS if simulated else _SETTINGS
    if folder.is_dir() and any(folder.iterdir()):
        existing = folder / "covcast.toml"
        if not existing.is_file() or not existing.read_bytes().startswith(settings.splitlines()[0].encode()):
            raise UsageError(f"{folder} is not empty, and is not this demo. Name a new folder: `covcast demo DIR`.")
    else:
        Workspace.create(folder).settings_file.write_text(settings)
    workspace = Workspace.at(folder)
    if not workspace.store.exists():
        (simulation.write_market if simulated else _write_real_data)(workspace)
    return workspace


def _write_real_data(workspace: Workspace) -> None:
    from arch.data import frenchdata

    with as_file(files("flows.demo") / "data") as bundled:
        shutil.copyfile(bundled / "NOTICE.txt", workspace.root / "NOTICE.txt")
        for path in bundled.glob("*.csv.gz"):
            shutil.copyfile(path, workspace.inbox / "daily" / path.name)
        shutil.copyfile(bundled / "book.csv", workspace.inbox / "positions" / "book.csv")
        shutil.copyfile(bundled / "sectors.csv", workspace.inbox / "assets" / "sectors.csv")
    # The bill's return over a month is known when the month begins, which is the date that it carries.
    monthly = frenchdata.load()["RF"].loc["1989-12":_LAST_DAY]
    rows = zip(monthly.index.date, np.round(12 * monthly, 2), strict=True)
    write_csv(workspace.inbox / "rates" / "bills.csv", [("date", "USD"), *rows])
