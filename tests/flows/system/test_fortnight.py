"""Two weeks of a team's life, through the command line. Whatever a message offers is done as it is printed."""

import numpy as np
import polars as pl
import pytest

from flows import read_forecast
from tests.flows.cleaning.daily.looking import obey, open_alerts, paste, type_in
from tests.flows.desk import simulated_prices

SETTINGS = (
    '[forecast]\nmodels = ["sample", "ewma"]\nhorizons = [1, 5]\nwarm_up = 50\n[portfolios.book]\nA = 0.6\nB = 0.4\n'
)
TRUTH = simulated_prices(311, [*"ABCDEF"], seed=4)
DAYS = TRUTH["date"].to_list()


class Team:
    def __init__(self, desk):
        self.desk, self.names, self.factors = desk, {name: name for name in "ABCDE"}, {}

    def deliver(self, day, only=None, **factors):
        factors = self.factors | factors
        rows = [
            (DAYS[day], name, TRUTH[source][day] * factors.get(source, 1))
            for source, name in self.names.items()
            if source in (only or self.names)
        ]
        self.desk.put(pl.DataFrame(rows, ["date", "ticker", "close"], orient="row"), f"{DAYS[day]}.csv")
        return self

    def run(self):
        return type_in(["-C", str(self.desk.root), "run"])

    def expect(self, day, window=1260):
        """The sample model's matrix is that of the true prices."""
        found = read_forecast(self.desk.root, model="sample")
        returns = np.diff(np.log(TRUTH[: day + 1].select(*self.names).to_numpy()), axis=0)[-window:]
        names = list(self.names.values())
        assert found.attrs["as_of"] == DAYS[day] and sorted(found.index) == sorted(names)
        assert found.loc[names, names].to_numpy() == pytest.approx(np.cov(returns.T), rel=0.02)

    @property
    def warnings(self):
        serious = "is_open and severity <> 'info' and kind <> 'stale_data'"
        return set(self.desk.column(f"select kind from alerts where {serious}"))


def test_a_fortnight(new_desk):
    desk = new_desk(SETTINGS).put(TRUTH[:300].drop("F"), "history.csv")
    team = Team(desk)
    assert "Issued 11 dates" in team.run()

    # An ordinary day.
    team.deliver(300).run()
    team.expect(300)
    assert not team.warnings

    # A price is 15% too high, and the file is sent again.
    team.deliver(301, C=1.15).run()
    assert "was restated" in team.deliver(301).run()
    obey(desk, open_alerts(desk, "input_restated")[0])
    team.expect(301)
    assert "input_restated" not in team.warnings

    # A file comes with two assets of five. The whole one comes with the next day's.
    team.deliver(302, only="AB").run()
    assert all(name in open_alerts(desk, "partial_delivery")[0] for name in "CDE")
    assert "Caught up 2 dates" in team.deliver(302).deliver(303).run()
    team.expect(303)
    assert "partial_delivery" not in team.warnings

    # A holding changes its ticker.
    team.names["B"] = "BEE"
    team.deliver(304).run()
    assert paste(desk, "likely_rename") == f"{DAYS[304]},B,rename,BEE"
    team.deliver(305).run()
    team.expect(305)
    assert not team.warnings & {"likely_rename", "portfolio_not_covered", "asset_left_out"}

    # A split is not adjusted for.
    team.factors["D"] = 0.25
    team.deliver(306).run()
    assert paste(desk, "likely_split") == f"{DAYS[306]},D,split,4"
    team.run()
    obey(desk, open_alerts(desk, "input_restated")[0])
    team.expect(306)

    # A stock is delisted, and another is added.
    del team.names["E"]
    team.deliver(307).run()
    with pytest.warns(UserWarning, match=f"filled in for E .last seen {DAYS[306]}"):
        read_forecast(desk.root)
    with desk.workspace.corrections_file.open("a") as corrections:
        corrections.write(f"{DAYS[307]},E,retire,\n")
    desk.put(TRUTH[:308].select("date", pl.col("F")), "new.csv")
    team.names["F"] = "F"
    said = team.deliver(308).run()
    assert "Joined: F." in said and "Left: E." in said
    team.expect(308)

    # The window is changed after the night, and changed back.
    desk.configure(SETTINGS.replace("warm_up", "window = 100\nwarm_up"))
    assert "Settings changed: the window from 1260 to 100." in team.run()
    team.expect(308)
    assert "Replayed 10 dates" in obey(desk, open_alerts(desk, "setup_changed")[0])
    team.expect(308, window=100)
    desk.configure(SETTINGS)
    said = team.deliver(309).run()
    team.expect(309)
    assert "Lowest QLIKE" in said and not open_alerts(desk, "setup_changed")
    assert desk.column("select as_of from origins where as_of >= ? order by 1", DAYS[299]) == DAYS[299:310]
    assert not team.warnings - {"forecast_leap", "large_move"}
