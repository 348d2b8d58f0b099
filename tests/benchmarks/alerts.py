"""How many alerts a quiet real year raises: every day of 2017 on the 20 stocks, after a year's warm-up."""

import pytest

from tests.benchmarks.measuring import show
from tests.benchmarks.panels import panel
from tests.flows.direct import bypass_prefect

if __name__ == "__main__":
    bypass_prefect(pytest.MonkeyPatch())
    desk, _ = panel("stocks", folder="alerts", fresh=True)
    desk.backfill("2016-01-01", "2016-12-31", every=5)
    for first, last in (("01-01", "03-31"), ("04-01", "06-30"), ("07-01", "09-30"), ("10-01", "12-31")):
        desk.backfill(f"2017-{first}", f"2017-{last}")
    raised = desk.sql(
        "select as_of, resolved_on, message from alerts where year(as_of) = 2017 and severity <> 'info' order by 1"
    )
    show("warnings and errors raised in 2017, 20 stocks", str(raised.height))
    for began, ended, message in raised.rows():
        print(f"    {began} to {ended}: {message}")
